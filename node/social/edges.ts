import type { Store, Table } from '../store/store.js'

/** An untried contact's edge. It is below 1, so that good referrals can raise it. */
const UNTRIED_EDGE = 0.8
/** The paper's c, on weights that start at 1. */
const STEP = 0.25
const GREATEST_WEIGHT = 2
const MOST_TRIED = 1000

/**
 * How far each subscriber trusts each contact's referrals. The paper renormalises all weights after
 * a change, which shrinks them as a list grows, so here a weight is compared with its list's mean.
 */
export class Edges {
  /** Only the contacts whose weight is not 1. */
  readonly #weights: Table<[contact: string, weight: number][]>

  constructor(store: Pick<Store, 'table'>, onChange?: () => void) {
    this.#weights = store.table('referrer-weights', { cached: 20_000, onChange })
  }

  edge(subscriber: string, contact: string, contacts: number): number {
    const tried = this.#weights.get(subscriber) ?? []
    const weight = tried.find(([address]) => address === contact)?.[1] ?? 1
    // One imaginary untried contact, or an only contact would always be average.
    const count = Math.max(contacts, tried.length) + 1
    const mean = 1 + tried.reduce((excess, [, each]) => excess + each - 1, 0) / count
    return Math.min(1, (UNTRIED_EDGE * weight) / mean)
  }

  weightsOf(subscriber: string): Record<string, number> {
    return Object.fromEntries(this.#weights.get(subscriber) ?? [])
  }

  async erasePerson(address: string): Promise<number> {
    let count = 0
    for await (const subscriber of this.#weights.keys()) {
      const tried = this.#weights.get(subscriber) ?? []
      const kept = subscriber === address ? [] : tried.filter(([contact]) => contact !== address)
      count += tried.length - kept.length
      if (kept.length === 0) this.#weights.delete(subscriber)
      else if (kept.length < tried.length) this.#weights.put(subscriber, kept)
    }
    return count
  }

  /** Moves the referrers' weights by some steps: up for a wanted call, down for spam. */
  adjust(subscriber: string, referrers: readonly string[], steps: number): void {
    this.#weights.update(subscriber, (tried) => {
      const weights = new Map(tried)
      for (const referrer of referrers) {
        const weight = Math.max(
          0,
          Math.min(GREATEST_WEIGHT, (weights.get(referrer) ?? 1) + steps * STEP),
        )
        weights.delete(referrer)
        if (weight !== 1) weights.set(referrer, weight)
      }
      return [...weights].slice(-MOST_TRIED)
    })
  }
}
