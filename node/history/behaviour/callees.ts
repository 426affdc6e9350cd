import { DAY_MS } from '../../../protocol/time.js'
import type { Table } from '../../store/store.js'
import type { CalleeProfile } from './caller-profile.js'
import { blend, fading, SPANS_MS } from './counts.js'
import { type Ending, isWrongNumber, type SeenCall } from './seen-call.js'

/** Talks have roughly log-normal lengths. A new callee starts as if with a few typical ones. */
const TYPICAL = { calls: 4, mean: Math.log(40), spread: 1.3 }
/** A quarter of a normal distribution lies beyond this many deviations, on each side. */
const TAIL = 0.674
const IN_USE_MS = 30 * DAY_MS

/** What is known of each subscriber as a callee. */
export class CalleeBook {
  constructor(private readonly table: Table<CalleeProfile>) {}

  wasInUse({ callee, timeMs }: SeenCall): boolean {
    return timeMs - (this.table.get(callee)?.usedMs ?? -Infinity) < IN_USE_MS
  }

  noteCalling(subscriber: string, timeMs: number): void {
    const known = this.table.get(subscriber)
    if (known?.exists && timeMs - (known.usedMs ?? 0) < DAY_MS) return
    this.table.put(subscriber, { ...faded(known, timeMs), exists: true, usedMs: timeMs })
  }

  /** Gives whether a talk was brief or lengthy by this callee's standards (Bae et al., §3.1). */
  note({ callee, timeMs }: SeenCall, ending: Ending): 'brief' | 'lengthy' | undefined {
    const known = this.table.get(callee)
    const profile = { ...faded(known, timeMs), exists: !isWrongNumber(ending) }
    if (ending.kind !== 'talk' || ending.isVoicemail) {
      this.table.put(callee, profile)
      return undefined
    }
    const length = Math.log(1 + ending.seconds)
    const added = { calls: 1, sum: length, squares: length ** 2 }
    this.table.put(callee, {
      ...profile,
      usedMs: Math.max(timeMs, profile.usedMs ?? 0),
      lengths: blend(profile.lengths, 1, added),
    })

    const { calls = 0, sum = 0, squares = 0 } = profile.lengths
    const all = calls + TYPICAL.calls
    const mean = (sum + TYPICAL.calls * TYPICAL.mean) / all
    const meanSquare = (squares + TYPICAL.calls * (TYPICAL.mean ** 2 + TYPICAL.spread ** 2)) / all
    const margin = TAIL * Math.sqrt(Math.max(0, meanSquare - mean ** 2))
    return length < mean - margin ? 'brief' : length > mean + margin ? 'lengthy' : undefined
  }

  /** Notes a report, and gives the share of this callee's reports that were borne out. */
  credibility({ callee, timeMs }: SeenCall, isBorneOut: boolean): number {
    const profile = faded(this.table.get(callee), timeMs)
    const reports = blend(profile.reports ?? {}, 1, { all: 1, honest: +isBorneOut })
    this.table.put(callee, { ...profile, reports })
    return (1 + (reports.honest ?? 0)) / (1 + (reports.all ?? 0))
  }
}

function faded(profile: CalleeProfile | undefined, timeMs: number): CalleeProfile {
  if (!profile) return { atMs: timeMs, lengths: {}, exists: true }
  const kept = fading(timeMs - profile.atMs, SPANS_MS.month)
  return {
    ...profile,
    atMs: Math.max(timeMs, profile.atMs),
    lengths: blend(profile.lengths, kept),
    reports: profile.reports && blend(profile.reports, kept),
  }
}
