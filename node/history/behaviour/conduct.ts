import { ANONYMOUS } from '../../../protocol/address.js'
import { DAY_MS } from '../../../protocol/time.js'
import type { Settings } from '../../setup/settings.js'
import { type CallerProfile, counted, haveTalked, type PairProfile } from './caller-profile.js'
import type { Counts } from './counts.js'
import { dialled } from './dialling-run.js'
import { type Licence, licenceFor, riskOf } from './error-budget.js'
import type { DurationTest, NormCount, Norms } from './norms.js'
import { type Profiles, pairName } from './profiles.js'
import { allEvidence, heardCalls, talkEvidence, WELCOME_EVIDENCE } from './reception.js'
import { inboundName, profileName, SAME_CALL_MS, type SeenCall, sourceName } from './seen-call.js'
import {
  type Campaign,
  campaignOn,
  hoppingOn,
  isFirstDay,
  spamShareOf,
  surgeAt,
} from './source-profile.js'

/** What the profiles say about an inbound call, as of its moment. */
export interface Conduct {
  nowMs: number
  caller: CallerProfile | undefined
  /** The caller's earlier calls to this callee. */
  pair: PairProfile | undefined
  /** How the two know each other, if they do and no report stands between them. */
  tie: 'called' | 'talked' | undefined
  /** Steps of one stride up to this callee, by this caller and by the trunk's first-time callers. */
  steps: { caller: number; source: number }
  /** How much likelier spam is than a wanted call to go to this callee. */
  unusedRatio: number
  campaign: (Campaign & { licence: Licence }) | undefined
  /** For a new number on its second callee or later: how much its trunk shows of such, to 1. */
  hopping: number
  /** The share of spammers among the trunk's new numbers, and how many of those it rests on. */
  standing: { spamShare: number; numbers: number } | undefined
  /** Calls in the last hour or so on this trunk, where it has a limit. */
  sourceCalls?: number | undefined
  /** This call must ring, so that a long run of stopped calls is put to the test again. */
  isSample: boolean
  norms: Counts<NormCount>
  durationTest: DurationTest
  settings: Settings['behaviour']
}

/** A campaign may use each number a few times. */
const NEWCOMER_CALLS = 3
const SAMPLES = { first: 4, ifHurried: 16, ifSure: 32, widest: 128 }
const SURE = { evidence: 5, hopping: 0.5, callsAnHour: 5 }

export function conductOf(
  call: Omit<SeenCall, 'direction'>,
  profiles: Profiles,
  norms: Norms,
  settings: Settings['behaviour'],
): Conduct {
  const { timeMs: nowMs, callee } = call
  const name = inboundName(call)
  const isNamed = call.caller !== ANONYMOUS
  const stored = isNamed ? profiles.callers.get(name) : undefined
  const caller = stored && counted(stored, nowMs)
  const pair = caller && profiles.pairs.get(pairName(name, callee))
  const isSameCall = pair?.calls === 1 && !pair.endings && nowMs - pair.atMs < SAME_CALL_MS
  const tie = caller && tieOf(call, caller, pair, profiles)
  const source =
    call.source === undefined || tie
      ? undefined
      : profiles.sources.get(sourceName(call.source, call.isVerified))
  // Whoever tries the same callee again acts like a person, and so has a way past a campaign.
  const isNewcomer = isNamed && (!pair || isSameCall) && (!caller || isStillNew(caller))
  const trunk = isNewcomer ? source : undefined
  const numbers = source?.month.heard ?? 0
  const unusedRatio = norms.unusedRatio(profiles.callees.get(callee))
  const campaign = trunk && campaignOn(trunk, surgeAt(trunk, nowMs, norms.rhythmAt(nowMs)), nowMs)
  // Where most numbers call once, one that calls again is more likely a person's.
  const risk = caller?.run && !isSameCall ? 1 : riskOf(campaign?.share ?? 0, unusedRatio)
  // On a trunk's first day, every number is new.
  const mayHop = source && caller && !pair && !isFirstDay(source, nowMs) && isRushing(caller, nowMs)
  const hopping = mayHop ? hoppingOn(source, nowMs) : 0
  const stopped = (caller?.lastCallMs === undefined ? trunk?.stopped : caller.stopped) ?? 0
  return {
    nowMs,
    caller,
    pair,
    tie,
    steps: {
      caller: (caller?.run && !pair && dialled(caller.run, callee).steps) || 0,
      source: (trunk?.run && dialled(trunk.run, callee).steps) || 0,
    },
    unusedRatio,
    campaign: campaign && {
      share: campaign.share,
      multiple: campaign.multiple,
      licence: licenceFor(risk, norms.month, settings.campaigns),
    },
    hopping,
    standing:
      source && numbers > 0 ? { spamShare: spamShareOf(source, nowMs), numbers } : undefined,
    isSample: isSampleDue(stopped) && stopped >= firstSample(caller, hopping),
    norms: norms.month,
    durationTest: norms.durationTest(nowMs),
    settings,
  }
}

/** After 4 stopped calls in a row, then 8, 16, 32, 64, and every 128. */
function isSampleDue(stopped = 0): boolean {
  if (stopped < SAMPLES.first) return false
  return stopped % SAMPLES.widest === 0 || Number.isInteger(Math.log2(stopped))
}

/** The thinner the evidence, the sooner it is tested again. A trunk's is never thin. */
function firstSample(caller: CallerProfile | undefined, hopping: number): number {
  if (!caller?.run || hopping > SURE.hopping || allEvidence(caller.month) > SURE.evidence)
    return SAMPLES.ifSure
  return (caller.hour.calls ?? 0) > SURE.callsAnHour ? SAMPLES.ifHurried : SAMPLES.first
}

export function inARow(stopped: number | undefined, hasRung: boolean): number | undefined {
  return hasRung && !isSampleDue(stopped) ? undefined : (stopped ?? 0) + 1
}

export function isYoung({ sinceMs }: CallerProfile, nowMs: number): boolean {
  return nowMs - sinceMs < DAY_MS
}

function isWelcome({ month }: CallerProfile): boolean {
  return !!month.received || (heardCalls(month) > 0 && talkEvidence(month) < WELCOME_EVIDENCE)
}

function isRushing(caller: CallerProfile, nowMs: number): boolean {
  return isYoung(caller, nowMs) && (caller.hour.callees ?? 0) > 0.4 && !isWelcome(caller)
}

function isStillNew(caller: CallerProfile): boolean {
  return (caller.month.calls ?? 0) < NEWCOMER_CALLS && !isWelcome(caller)
}

function tieOf(
  { caller, callee }: Pick<SeenCall, 'caller' | 'callee'>,
  { month }: CallerProfile,
  pair: PairProfile | undefined,
  { pairs }: Profiles,
): Conduct['tie'] {
  if (pair?.disowned !== undefined) return undefined
  if (month.received && pairs.get(pairName(profileName('outbound', callee), caller)))
    return 'called'
  return haveTalked(pair) ? 'talked' : undefined
}
