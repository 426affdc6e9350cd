import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { blend, type Counts, clamp, fading, ramp, SPANS_MS } from './counts.js'
import { type DiallingRun, dialled } from './dialling-run.js'
import { arrive, calm, campaignShare, ended, multipleOf, type Surge } from './surge.js'

/** The first-time callers of one trunk. */
export interface SourceProfile {
  /** When the latest of them came. */
  atMs: number
  sinceMs: number
  /** Those outside campaigns and within them, and those whose calls were heard of again. */
  month: Counts<'usual' | 'campaign' | 'heard'>
  /** Their calls that rang in the last minutes, and those of them that have ended. */
  minutes: Counts<'rang' | 'ended'>
  surge: Surge
  /** The log-likelihood of each of {@link SPAM_SHARES}. */
  standing: number[]
  run?: DiallingRun | undefined
  stopped?: number | undefined
}

export interface Campaign {
  /** The chance that this caller belongs to it. */
  share: number
  multiple: number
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

/** Daytime is about this much busier than the mean. */
const DAYTIME = 1.7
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

/** What a first-time caller would meet now. Undefined until a whole day shows what is usual. */
export function campaignOn(source: SourceProfile, nowMs: number): Campaign | undefined {
  if (nowMs - source.sinceMs < DAY_MS) return undefined
  const surge = surgeAt(source, nowMs)
  // Short calls end first, so the first endings of any surge look like spam. While most calls go
  // on, each of those counts as wanted.
  const { rang = 0, ended: over = 0 } = blend(
    source.minutes,
    fading(nowMs - source.atMs, RECENT_MS),
  )
  const goingOn = Math.max(0, rang - over)
  const doubt = goingOn && goingOn * ramp(goingOn / rang, 0.25, 0.55)
  const share = campaignShare(surge)
  const kept = share * Math.exp(-doubt)
  return { share: kept / (kept + 1 - share), multiple: multipleOf(surge) }
}

export function withNewcomer(
  source: SourceProfile,
  { timeMs, callee }: { timeMs: number; callee: string },
  hasRung: boolean,
): SourceProfile {
  const age = timeMs - source.atMs
  if (age < 0) {
    const month = blend(source.month, 1, { usual: 1 }, fading(-age, SPANS_MS.month))
    return { ...source, sinceMs: Math.min(source.sinceMs, timeMs), month }
  }
  const surge = surgeAt(source, timeMs)
  const share = campaignShare(surge)
  const kept = fading(age, SPANS_MS.month)
  return {
    ...source,
    atMs: timeMs,
    month: blend(source.month, kept, { usual: 1 - share, campaign: share }),
    minutes: blend(source.minutes, fading(age, RECENT_MS), { rang: hasRung ? 1 : 0 }),
    surge,
    standing: source.standing.map((each) => each * kept),
    run: dialled(source.run, callee),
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
export function withNumber(
  source: SourceProfile,
  { weight, evidence: before }: { weight: number; evidence: number },
  after: number,
): SourceProfile {
  const likelihood = (share: number, evidence: number): number =>
    Math.log(share * Math.exp(clamp(evidence, MOST_EVIDENCE.number)) + 1 - share)
  const moved = SPAM_SHARES.map(
    ([share], index) =>
      (source.standing[index] ?? 0) +
      weight * (likelihood(share, after) - likelihood(share, before)),
  )
  const best = Math.max(...moved)
  return {
    ...source,
    month: before === 0 ? blend(source.month, 1, { heard: weight }) : source.month,
    standing: moved.map((each) => Math.max(each - best, -MOST_EVIDENCE.share)),
  }
}

/** The expected share of spammers among the trunk's new numbers, campaigns aside. */
export function spamShareOf({ standing, atMs }: SourceProfile, nowMs: number): number {
  const kept = fading(nowMs - atMs, SPANS_MS.month)
  let expected = 0
  let total = 0
  SPAM_SHARES.forEach(([share, prior], index) => {
    const chance = prior * Math.exp((standing[index] ?? 0) * kept)
    expected += chance * share
    total += chance
  })
  return expected / total
}

function surgeAt(source: SourceProfile, nowMs: number): Surge {
  const usual = Math.max(LEAST_PER_HOUR, DAYTIME * usualPerHour(source))
  // A trunk that has carried campaigns is likely to carry the next.
  const suspicion = 1 + 30 * ramp(source.month.campaign ?? 0, 10, 60)
  return arrive(source.surge, Math.max(0, nowMs - source.atMs) / HOUR_MS, usual, suspicion)
}
