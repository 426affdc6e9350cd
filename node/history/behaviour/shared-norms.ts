import { fading, kept, SPANS_MS } from './counts.js'
import type { OwnNorms } from './norms.js'

/** `stored`, plus what one process has counted on its way from `base` to `now`. */
export function withProgress(stored: OwnNorms, base: OwnNorms, now: OwnNorms): OwnNorms {
  const atMs = Math.max(stored.atMs, now.atMs)
  const sumOf = (read: (norms: OwnNorms) => number): number =>
    kept(read(stored) + read(now) - read(base))
  const month = { ...now.month }
  for (const name of Object.keys(month) as (keyof typeof month)[]) {
    month[name] = sumOf((norms) => norms.month[name] * fading(atMs - norms.atMs, SPANS_MS.month))
  }
  return {
    atMs,
    month,
    byHour: now.byHour.map((_, hour) => sumOf(({ byHour }) => byHour[hour] ?? 0)),
    // An average over the last hundred calls or so, which any one process has seen enough of.
    unusedShare: now.unusedShare === base.unusedShare ? stored.unusedShare : now.unusedShare,
  }
}
