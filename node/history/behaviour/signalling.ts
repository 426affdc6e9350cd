import type { CallerCount } from './caller-profile.js'
import type { Counts } from './counts.js'

/** Together, a reliability of 0.9999. */
const LIMITS = { s: 2.33, t: 2.58 }

/** The imbalance of set-ups, and of endings less voicemail and REFER (equations 3 and 7). */
export function signallingStatistics(counts: Counts<CallerCount>): { s: number; t: number } {
  const { calls = 0, received = 0, endedByCaller = 0, endedByCallee = 0 } = counts
  const { voicemails = 0, refers = 0 } = counts
  const imbalance = (from: number, to: number): number =>
    from + to > 0 ? (from - to) / Math.sqrt(from + to) : 0
  return {
    s: imbalance(calls, received),
    t: imbalance(Math.max(0, endedByCaller - voicemails - refers), endedByCallee),
  }
}

/** Stopped calls have no endings, so T fades while S goes on. */
export function isSignallingSpam(counts: Counts<CallerCount>, isBeingStopped: boolean): boolean {
  const { s, t } = signallingStatistics(counts)
  return s > LIMITS.s && (isBeingStopped || Math.abs(t) > LIMITS.t)
}
