import { blend, type Counts, fading, SPANS_MS } from './counts.js'
import type { DiallingRun } from './dialling-run.js'
import type { ReceptionCount } from './reception.js'
import type { TestState } from './sequential-test.js'
import type { Stage } from './source-profile.js'

export type CallerCount =
  | ReceptionCount
  /** Attempts; those to a callee not called before; and those soon after another such. */
  | 'calls'
  | 'callees'
  | 'hurried'
  /** Calls from subscribers to this address, and callees who called back and talked. */
  | 'received'
  | 'returned'
  | 'talks'
  | 'short'
  /** Endings for the statistic T, with what it corrects for. */
  | 'endedByCaller'
  | 'endedByCallee'
  | 'voicemails'
  | 'refers'
  /** Talks that were short, and long, for their callee. */
  | 'brief'
  | 'lengthy'
  /** Minutes of talk, the part of it that reports took back, and the callees whom it was with. */
  | 'minutes'
  | 'disowned'
  | 'partners'
  | 'paymentsAsked'
  | 'paymentsMade'

export type RecentCount = Extract<
  CallerCount,
  'calls' | 'callees' | 'minutes' | 'disowned' | 'partners'
>
const RECENT: readonly RecentCount[] = ['calls', 'callees', 'minutes', 'disowned', 'partners']

export interface CallerProfile {
  /** The counts are as of this time. */
  atMs: number
  sinceMs: number
  month: Counts<CallerCount>
  hour: Counts<RecentCount>
  lastCallMs?: number | undefined
  run?: DiallingRun | undefined
  durationTest?: TestState | undefined
  /** Whether the statistics S and T both pointed to spam at the last ending. */
  wasLopsided?: true | undefined
  /** Calls stopped since one last passed on its merits. */
  stopped?: number | undefined
  /** The trunk that the number first came by, the evidence on it, and what of that counts there. */
  origin?:
    | { source: string; evidence: number; counted: number; stage?: Stage | undefined }
    | undefined
}

export function blankProfile(timeMs: number): CallerProfile {
  return { atMs: timeMs, sinceMs: timeMs, month: {}, hour: {} }
}

/** The profile at `timeMs`, with what happened then. The order of changes makes no difference. */
export function counted(
  profile: CallerProfile,
  timeMs: number,
  added?: Counts<CallerCount>,
): CallerProfile {
  const age = timeMs - profile.atMs
  const recent: Partial<Record<RecentCount, number>> = {}
  for (const name of RECENT) if (added?.[name]) recent[name] = added[name]
  const { month, hour } = SPANS_MS
  return {
    ...profile,
    atMs: Math.max(timeMs, profile.atMs),
    sinceMs: Math.min(timeMs, profile.sinceMs),
    month: blend(profile.month, fading(age, month), added, fading(-age, month)),
    hour: blend(profile.hour, fading(age, hour), recent, fading(-age, hour)),
  }
}

export function hasOutcomes(profile: CallerProfile | undefined): boolean {
  return !!(profile?.month.reached ?? profile?.month.wrong)
}

/** One caller's calls to one callee. */
export interface PairProfile {
  atMs: number
  calls: number
  /** Calls whose ending is known, and those of them in which people talked. */
  endings?: number | undefined
  talks?: number | undefined
  seconds?: number | undefined
  isReturned?: boolean | undefined
  /** The minutes that the callee's report took back, while it stands. */
  disowned?: number | undefined
}

const ACQUAINTED = { seconds: 45, talks: 3 }

export function haveTalked(pair: PairProfile | undefined): boolean {
  if (!pair || pair.disowned !== undefined) return false
  return (pair.seconds ?? 0) >= ACQUAINTED.seconds || (pair.talks ?? 0) >= ACQUAINTED.talks
}

/** The calls that one subscriber gets. */
export interface CalleeProfile {
  atMs: number
  /** Sums of 1, of the logarithm of the seconds of talk, and of its square. */
  lengths: Counts<'calls' | 'sum' | 'squares'>
  /** Whether the last call found this address. */
  exists: boolean
  /** When someone last answered or called from it. */
  usedMs?: number | undefined
  /** Reports, and those that the caller's record bore out. */
  reports?: Counts<'all' | 'honest'> | undefined
}
