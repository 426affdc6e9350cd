import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'

/** Counts that fade. An absent one is 0, which keeps the many one-call profiles small. */
export type Counts<Name extends string> = Readonly<Partial<Record<Name, number>>>

/** Mean lives: a steady rate of r calls a unit settles at a count of r times the span. */
export const SPANS_MS = { hour: HOUR_MS, month: 20 * DAY_MS } as const

const NEGLIGIBLE = 0.005

/** What is left of a count after some time. */
export function fading(ageMs: number, spanMs: number): number {
  return ageMs > 0 ? Math.exp(-ageMs / spanMs) : 1
}

/** A count, or 0 once it is too small to matter. */
export function kept(count: number): number {
  return count > NEGLIGIBLE ? count : 0
}

/** `counts` times `left`, plus `added` times `weight`. No count goes below 0. */
export function blend<Name extends string>(
  counts: Counts<Name>,
  left: number,
  added?: Counts<Name>,
  weight = 1,
): Counts<Name> {
  const sum: Partial<Record<Name, number>> = {}
  for (const name in counts) {
    const count = (counts[name] ?? 0) * left + (added?.[name] ?? 0) * weight
    if (count > NEGLIGIBLE) sum[name] = count
  }
  for (const name in added) {
    const count = (added[name] ?? 0) * weight
    if (counts[name] === undefined && count > NEGLIGIBLE) sum[name] = count
  }
  return sum
}

/** 0 at `from`, 1 at `to`, and straight between them. `to` may be the lesser. */
export function ramp(value: number, from: number, to: number): number {
  return Math.max(0, Math.min(1, (value - from) / (to - from)))
}

export function clamp(value: number, bound: number): number {
  return Math.max(-bound, Math.min(bound, value))
}

export function logOdds(chance: number): number {
  return Math.log(chance / (1 - chance))
}
