import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { blend, type Counts, clamp, fading, kept, ramp, SPANS_MS } from './counts.js'
import { type DiallingRun, dialled } from './dialling-run.js'
import { WELCOME_EVIDENCE } from './reception.js'
import { arrive, calm, campaignShare, ended, multipleOf, type Surge } from './surge.js'

/** A new number went on to a second callee at once; and was then stopped. */
export type Stage = 'rushed' | 'hopped'

/** The first-time callers of one trunk. */
export interface SourceProfile {
  /** When the latest of them came. */
  atMs: number
  sinceMs: number
  /** Those outside campaigns and within them; those with evidence, and with evidence in favour. */
  month: Counts<'usual' | 'campaign' | 'heard' | 'welcome' | Stage>
  /** Their calls that rang in the last minutes, and those of them that have ended. */
  minutes: Counts<'rang' | 'ended'>
  surge: Surge
  /** The log-likelihood of each of {@link SPAM_SHARES}. */
  standing: number[]
  /** New numbers that were stopped in the last hours. */
  hops?: { atMs: number; count: number } | undefined
  run?: DiallingRun | undefined
  stopped?: number | undefined
}

export interface Campaign {
  /** The chance that this caller belongs to it. */
  share: number
  /** Unknown on a trunk's first day. */
  multiple: number | undefined
}

/** Shares of spammers among a trunk's new numbers, each with its prior. */
const SPAM_SHARES = [
  [0.03, 0.55],
  [0.2, 0.27],
  [0.5, 0.11],
  [0.8, 0.03],
  [0.985, 0.04],
] as const
/** No number weighs more than this, and no share is ever ruled out further. */
const MOST_EVIDENCE = { number: 5, share: 30 }

/**
 * Until a whole day shows what is usual, any traffic is a surge. Its endings must then be far worse
 * to make it a campaign, and a part of it is always taken to be wanted.
 */
const FIRST_DAY = { perHour: 2, suspicion: 0.002, mostShare: 0.97 }
const HOPS_MS = 6 * HOUR_MS
/** About this share of the wanted numbers with any evidence are clearly welcome. */
const WELCOME_SHARE = 0.6
const LEAST_PER_HOUR = 0.05
const RECENT_MS = 5 * MINUTE_MS

export function blankSource(timeMs: number): SourceProfile {
  const standing = SPAM_SHARES.map(() => 0)
  return { atMs: timeMs, sinceMs: timeMs, month: {}, minutes: {}, surge: calm(), standing }
}

export function usualPerHour({ month, sinceMs, atMs }: SourceProfile): number {
  const watchedMs = SPANS_MS.month * (1 - fading(atMs - sinceMs, SPANS_MS.month))
  return ((month.usual ?? 0) + 1) / (watchedMs / HOUR_MS + 0.25)
}

/** What a first-time caller meets, given the surge with them in it. */
export function campaignOn(source: SourceProfile, surge: Surge, nowMs: number): Campaign {
  // Short calls end first, so the first endings of any surge look like spam. While most calls go
  // on, each of those counts as wanted.
  const left = fading(nowMs - source.atMs, RECENT_MS)
  const rang = kept((source.minutes.rang ?? 0) * left)
  const over = kept((source.minutes.ended ?? 0) * left)
  const goingOn = Math.max(0, rang - over)
  const doubt = goingOn && goingOn * ramp(goingOn / rang, 0.25, 0.55)
  const share = campaignShare(surge)
  const trusted = share * Math.exp(-doubt)
  const doubted = trusted / (trusted + 1 - share)
  return isFirstDay(source, nowMs)
    ? { share: Math.min(doubted, FIRST_DAY.mostShare), multiple: undefined }
    : { share: doubted, multiple: multipleOf(surge) }
}

export function withNewcomer(
  source: SourceProfile,
  { timeMs, callee }: { timeMs: number; callee: string },
  surge: Surge,
  hasRung: boolean,
  stopped: number | undefined,
): SourceProfile {
  const age = timeMs - source.atMs
  if (age < 0) {
    const month = blend(source.month, 1, { usual: 1 }, fading(-age, SPANS_MS.month))
    return { ...source, sinceMs: Math.min(source.sinceMs, timeMs), month, stopped }
  }
  const share = campaignShare(surge)
  const left = fading(age, SPANS_MS.month)
  const recent = fading(age, RECENT_MS)
  // Field by field, since most calls come here, and `blend` and spreads are many times slower.
  const { usual = 0, campaign = 0, heard = 0, welcome = 0, rushed = 0, hopped = 0 } = source.month
  const { rang = 0, ended: over = 0 } = source.minutes
  return {
    atMs: timeMs,
    sinceMs: source.sinceMs,
    month: {
      usual: kept(usual * left + (1 - share)),
      campaign: kept(campaign * left + share),
      heard: kept(heard * left),
      welcome: kept(welcome * left),
      rushed: kept(rushed * left),
      hopped: kept(hopped * left),
    },
    minutes: { rang: kept(rang * recent + +hasRung), ended: kept(over * recent) },
    surge,
    standing: left === 1 ? source.standing : source.standing.map((each) => each * left),
    hops: source.hops,
    run: dialled(source.run, callee),
    stopped,
  }
}

/** After the end of a newcomer's call, or a report on it. */
export function withEnding(
  source: SourceProfile,
  callMs: number,
  evidence: number,
  isNewlyOver: boolean,
): SourceProfile {
  const age = source.atMs - callMs
  const minutes = blend(source.minutes, 1, { ended: isNewlyOver ? 1 : 0 }, fading(age, RECENT_MS))
  // Late news is about another surge.
  const surge = ended(source.surge, Math.exp(evidence * fading(age, HOUR_MS)))
  return { ...source, minutes, surge }
}

/** Replaces what one number says about its trunk. */
export function withNumber(source: SourceProfile, before: number, after: number): SourceProfile {
  const likelihood = (share: number, evidence: number): number =>
    Math.log(share * Math.exp(clamp(evidence, MOST_EVIDENCE.number)) + 1 - share)
  const moved = SPAM_SHARES.map(
    ([share], index) =>
      (source.standing[index] ?? 0) + likelihood(share, after) - likelihood(share, before),
  )
  const best = Math.max(...moved)
  return {
    ...source,
    month: blend(source.month, 1, {
      heard: +(after !== 0) - +(before !== 0),
      welcome: +(after < WELCOME_EVIDENCE) - +(before < WELCOME_EVIDENCE),
    }),
    standing: moved.map((each) => Math.max(each - best, -MOST_EVIDENCE.share)),
  }
}

/** The expected share of spammers among the trunk's new numbers, campaigns aside. */
export function spamShareOf({ standing, month, atMs }: SourceProfile, nowMs: number): number {
  const left = fading(nowMs - atMs, SPANS_MS.month)
  let expected = 0
  let total = 0
  SPAM_SHARES.forEach(([share, prior], index) => {
    const chance = prior * Math.exp((standing[index] ?? 0) * left)
    expected += chance * share
    total += chance
  })
  // Spammers' many calls give clearer evidence than strangers' single ones, and must not drown it.
  const { heard = 0, welcome = 0 } = month
  return Math.min(expected / total, 1 - ramp(welcome - 1, 0, WELCOME_SHARE * (heard + 1)))
}

export function withStage(source: SourceProfile, stage: Stage, nowMs: number): SourceProfile {
  const month = blend(source.month, 1, { [stage]: 1 })
  if (stage === 'rushed') return { ...source, month }
  return { ...source, month, hops: { atMs: nowMs, count: recentHops(source, nowMs) + 1 } }
}

/** From 0 to 1. A large carrier always has some stopped numbers, so their share counts too. */
export function hoppingOn(source: SourceProfile, nowMs: number): number {
  const { rushed = 0, hopped = 0 } = source.month
  return ramp(recentHops(source, nowMs), 0.1, 1.5) * ramp((hopped + 1) / (rushed + 2), 0.2, 0.8)
}

function recentHops({ hops }: SourceProfile, nowMs: number): number {
  return hops ? hops.count * fading(nowMs - hops.atMs, HOPS_MS) : 0
}

/** The surge, if a first-time caller came now. `rhythm` is how busy this hour of the day is. */
export function surgeAt(source: SourceProfile, nowMs: number, rhythm: number): Surge {
  // It is asked twice for a call: to judge it, and to learn from it.
  if (latest?.source !== source || latest.nowMs !== nowMs || latest.rhythm !== rhythm)
    latest = { source, nowMs, rhythm, surge: surgeAfterGap(source, nowMs, rhythm) }
  return latest.surge
}

let latest: { source: SourceProfile; nowMs: number; rhythm: number; surge: Surge } | undefined

function surgeAfterGap(source: SourceProfile, nowMs: number, rhythm: number): Surge {
  const gapHours = Math.max(0, nowMs - source.atMs) / HOUR_MS
  if (isFirstDay(source, nowMs))
    return arrive(source.surge, gapHours, FIRST_DAY.perHour, FIRST_DAY.suspicion)
  // A trunk that has carried campaigns is likely to carry the next.
  const suspicion = 1 + 30 * ramp(source.month.campaign ?? 0, 10, 60)
  const usual = Math.max(LEAST_PER_HOUR, rhythm * usualPerHour(source))
  return arrive(source.surge, gapHours, usual, suspicion)
}

export function isFirstDay({ sinceMs }: SourceProfile, nowMs: number): boolean {
  return nowMs - sinceMs < DAY_MS
}
