/** The simulated subscribers, lists and callers that every row shares. */

export const DOMAIN = 'b.example'
export const NUMBERS = '+1202555'
export const SUBSCRIBERS = 1000
export const PER_USER_ENTRIES = 4000
export const LIST_ENTRIES = 200_000
/** One call in this many is from a number that its callee blocks. */
const BLOCKED_EVERY = 100

const AREAS = [212, 213, 214, 215, 305, 312, 313, 404, 415, 503, 512, 602, 617, 646, 702, 713]
const EXCHANGES = Array.from({ length: 800 }, (_, index) => 200 + index).filter(
  (exchange) => exchange % 100 !== 11 && exchange !== 555,
)
const LINES = 10_000
/** A prime, so that stepping by it reaches every number once. */
const STRIDE = 15_485_863
const FIRST_STRANGER = 10_000_000

export interface BenchCall {
  caller: string
  callee: string
  isBlocked?: boolean
  /** For the scenario's `[field2]` and on. */
  fields?: string[]
}

/** Different, well-formed numbers in no order, since sorted keys are a store's easiest case. */
export function numberAt(index: number, areas = AREAS): string {
  const place = (index * STRIDE) % (areas.length * EXCHANGES.length * LINES)
  const office = Math.floor(place / LINES)
  const [area, exchange] = [areas[office % areas.length], Math.floor(office / areas.length)]
  return `+1${area}${EXCHANGES[exchange]}${String(place % LINES).padStart(4, '0')}`
}

export function subscriberAt(index: number): string {
  return `${NUMBERS}${1000 + ((index * 617) % SUBSCRIBERS)}`
}

/** The first entries are on subscribers' own block lists, and the rest on the domain's. */
export function entryAt(index: number): { owner: string; number: string } {
  const owner = index < PER_USER_ENTRIES ? subscriberAt(index) : 'domain'
  return { owner, number: numberAt(index) }
}

/** Gives calls, each from a number that has not called before. */
export class Strangers {
  #calls = 0
  #blocked = 0

  next(count: number): BenchCall[] {
    return Array.from({ length: count }, () => {
      const index = this.#calls++
      if (index % BLOCKED_EVERY !== 0 || this.#blocked === PER_USER_ENTRIES)
        return { caller: numberAt(FIRST_STRANGER + index), callee: subscriberAt(index) }
      const { owner, number } = entryAt(this.#blocked++)
      return { caller: number, callee: owner, isBlocked: true }
    })
  }
}
