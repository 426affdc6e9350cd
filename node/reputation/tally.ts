import { DAY_MS } from '../../protocol/time.js'

export const HALF_LIFE_MS = 14 * DAY_MS

/** A count of events, and the same count with each event weighted down by its age. */
export interface Tally {
  count: number
  mass: number
  asOfMs: number
}

export function decay(ageMs: number): number {
  return 2 ** (-Math.max(0, ageMs) / HALF_LIFE_MS)
}

/** Adds an event, or takes one back. The order of changes makes no difference. */
export function withEvent(tally: Tally | undefined, timeMs: number, by: 1 | -1): Tally | undefined {
  const count = (tally?.count ?? 0) + by
  if (count <= 0) return undefined
  const asOfMs = Math.max(timeMs, tally?.asOfMs ?? timeMs)
  return { count, mass: Math.max(0, massAt(tally, asOfMs) + by * decay(asOfMs - timeMs)), asOfMs }
}

export function massAt(tally: Tally | undefined, nowMs: number): number {
  return tally ? tally.mass * decay(nowMs - tally.asOfMs) : 0
}
