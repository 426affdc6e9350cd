import { ANONYMOUS } from '../../../protocol/address.js'
import type { Settings } from '../../setup/settings.js'
import { type CallerProfile, counted, haveTalked, type PairProfile } from './caller-profile.js'
import type { Counts } from './counts.js'
import { dialled } from './dialling-run.js'
import type { DurationTest, NormCount, Norms } from './norms.js'
import { type Profiles, pairName } from './profiles.js'
import { heardCalls, talkEvidence } from './reception.js'
import { inboundName, profileName, SAME_CALL_MS, type SeenCall, sourceName } from './seen-call.js'
import { type Campaign, campaignOn, spamShareOf } from './source-profile.js'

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
  chanceOfNobody: number
  campaign: Campaign | undefined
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
const SAMPLES = { first: 8, widest: 128 }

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
  const earlier = caller && profiles.pairs.get(pairName(name, callee))
  const isSameCall = earlier?.calls === 1 && !earlier.endings && nowMs - earlier.atMs < SAME_CALL_MS
  const pair = isSameCall ? undefined : earlier
  const tie = caller && tieOf(call, caller, pair, profiles)
  const source =
    call.source === undefined || tie
      ? undefined
      : profiles.sources.get(sourceName(call.source, call.isVerified))
  // Whoever tries the same callee again acts like a person, and so has a way past a campaign.
  const isNewcomer = isNamed && !pair && (!caller || isStillNew(caller))
  const trunk = isNewcomer ? source : undefined
  const numbers = source?.month.heard ?? 0
  return {
    nowMs,
    caller,
    pair,
    tie,
    steps: {
      caller: (caller?.run && !pair && dialled(caller.run, callee).steps) || 0,
      source: (trunk?.run && dialled(trunk.run, callee).steps) || 0,
    },
    chanceOfNobody: norms.chanceOfNobody(profiles.callees.get(callee)),
    campaign: trunk && campaignOn(trunk, nowMs),
    standing:
      source && numbers > 0 ? { spamShare: spamShareOf(source, nowMs), numbers } : undefined,
    isSample: isSampleDue(caller?.lastCallMs === undefined ? trunk?.stopped : caller.stopped),
    norms: norms.month,
    durationTest: norms.durationTest(nowMs),
    settings,
  }
}

/** After 8 stopped calls in a row, then 16, 32, 64, and every 128. */
export function isSampleDue(stopped = 0): boolean {
  if (stopped < SAMPLES.first) return false
  return stopped % SAMPLES.widest === 0 || Number.isInteger(Math.log2(stopped))
}

function isStillNew({ month }: CallerProfile): boolean {
  const isWelcome = heardCalls(month) > 0 && talkEvidence(month) < 0
  return (month.calls ?? 0) < NEWCOMER_CALLS && !month.received && !isWelcome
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
