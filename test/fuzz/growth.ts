import { type Pump, pumped } from './pump.js'

/** Runs the parser once, and gives what that cost, in microseconds of CPU. */
export type Meter = (input: Buffer) => Promise<number>

export async function cpuOf(work: () => Promise<unknown>) {
  const before = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(before)
  return user + system
}

/** Many limits are powers of two, and the worst case lies just under a limit. */
export const SIZES = [1900, 3900, 7900, 15_900, 60_000, 250_000, 2_000_000]
/** Time grows as size to this power: 1 is linear and 2 quadratic. Caches add a little. */
const STEEPEST = 1.55
/** In microseconds: 1 ms, and 0.1 µs a byte. Below that, noise and the allocator decide. */
const leastCost = (size: number) => 1000 + size / 10
/** At each size, so many are measured closely: of the costliest, and of those that rose most. */
const FINALISTS = 2
/** Once an input has cost this much, no larger ones are tried. It bounds the run. */
const ENOUGH_COST = 250_000

export interface Growth {
  pump: Pump
  size: number
  cost: number
  /** Absent where it is linear. */
  power?: number
}

/**
 * Sets one input beside as many bytes in smaller ones, so that both leave as much garbage. They take
 * turns, and the least of each counts, since noise only adds.
 */
async function powerOf(pump: Pump, size: number, parts: number, meter: Meter) {
  // No two in a row are the same, since a parser may remember its last input.
  const smalls = [0, 1].map((more) => pumped(pump, size / parts, more))
  const large = pumped(pump, size)
  let [apart, whole] = [Infinity, Infinity]
  for (let round = 0; round < 3; round++) {
    let sum = 0
    for (let part = 0; part < parts; part++) sum += await meter(smalls[part % 2])
    apart = Math.min(apart, sum)
    whole = Math.min(whole, await meter(large))
  }
  return { cost: whole, power: 1 + Math.log(whole / apart) / Math.log(parts) }
}

async function measure(pump: Pump, size: number, meter: Meter): Promise<Growth> {
  const { cost, power } = await powerOf(pump, size, 8, meter)
  if (cost < leastCost(size) || power <= STEEPEST) return { pump, size, cost }
  // A step up is no growth: a parser may pass over a small input and read a large one.
  for (const upper of [size, size / 2]) {
    if ((await powerOf(pump, upper, 2, meter)).power <= STEEPEST - 0.15) return { pump, size, cost }
  }
  return { pump, size, cost, power }
}

/** Tries the pumps at rising sizes. Gives the first that is not linear, or else the costliest. */
export async function worstGrowth(
  pumpsAt: (size: number) => Pump[],
  sizes: readonly number[],
  meter: Meter,
) {
  let worst: Growth | undefined
  let finalists: (Growth & { excess: number })[] = []
  for (const size of sizes) {
    const tried: typeof finalists = []
    for (const pump of [...finalists.map((each) => each.pump), ...pumpsAt(size)]) {
      const cost = await meter(pumped(pump, size))
      const quarter = cost < leastCost(size) ? cost : await meter(pumped(pump, size / 4))
      tried.push({ pump, size, cost, excess: cost - 4 * quarter })
    }
    const top = (key: 'cost' | 'excess') =>
      tried.toSorted((one, other) => other[key] - one[key]).slice(0, FINALISTS)
    finalists = [...new Set([...top('cost'), ...top('excess')])]
    for (const each of finalists) {
      const isSuspect = each.cost >= leastCost(size) && each.excess > each.cost / 4
      const growth = isSuspect ? await measure(each.pump, size, meter) : each
      if (growth.power) return growth
      if (!worst || growth.cost > worst.cost) worst = growth
    }
    if (worst.cost > ENOUGH_COST) break
  }
  return worst
}
