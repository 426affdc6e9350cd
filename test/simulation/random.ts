/** A seeded generator (mulberry32), so that a simulation gives the same figures on every run. */
export function seeded(seed: number) {
  let state = seed
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
  const below = (limit: number) => Math.floor(next() * limit)
  const pick = <T>(choices: readonly T[]) => choices[below(choices.length)]
  const hits = (tries: number, chance: number) =>
    Array.from({ length: tries }).filter(() => next() < chance).length
  const chance = (share: number) => next() < share
  const between = (least: number, most: number) => least + next() * (most - least)
  /** Even on a logarithmic scale. */
  const scale = (least: number, most: number) => least * (most / least) ** next()
  const normal = () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next())
  const logNormal = (median: number, spread: number) => median * Math.exp(spread * normal())
  const gap = (mean: number) => -mean * Math.log(1 - next())
  return { next, below, pick, hits, chance, between, scale, logNormal, gap }
}
