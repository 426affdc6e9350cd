import { z } from 'zod'
import { DAY_MS, isoTime } from '../../protocol/time.js'
import { dropStale } from '../runtime/sweep.js'
import type { Store, Table } from '../store/store.js'

export const LONG_TALK_SECONDS = 120
const KNOWN_FOR_MS = { called: 90 * DAY_MS, talked: 30 * DAY_MS } as const
const MOST_LISTED = 10_000

export interface Acquaintance {
  how: keyof typeof KNOWN_FOR_MS
  sinceMs: number
  /** It lends nothing to unverified calls: the talk was on a verified one, or one was reported. */
  needsProof?: boolean | undefined
}

export const learntContact = z.object({
  address: z.string(),
  how: z.enum(['called', 'talked']),
  learntAt: z.string(),
  expiresAt: z.string(),
})
export type LearntContact = z.infer<typeof learntContact>

/** People whom a subscriber called or talked to at length. They are never shown to other domains. */
export class Acquaintances {
  readonly #known: Table<Acquaintance>

  constructor(
    private readonly store: Store,
    private readonly now: () => number,
  ) {
    this.#known = store.table('acquaintances')
  }

  get(subscriber: string, other: string): Acquaintance | undefined {
    const known = this.#known.get(`${subscriber} ${other}`)
    return known && endOf(known) > this.now() ? known : undefined
  }

  /** Written behind. */
  learn(subscriber: string, other: string, learnt: Acquaintance): void {
    const known = this.get(subscriber, other)
    if (!known || endOf(known) < endOf(learnt)) this.#known.put(`${subscriber} ${other}`, learnt)
  }

  /**
   * After a spam report; durable after a commit. Whoever borrowed a friend's number must not cost
   * that friend's verified calls their credit.
   */
  doubt(subscriber: string, other: string, wasVerified: boolean): void {
    const known = this.get(subscriber, other)
    if (known && !wasVerified)
      this.#known.put(`${subscriber} ${other}`, { ...known, needsProof: true })
    else if (known) this.#known.delete(`${subscriber} ${other}`)
  }

  /** Gives whether they were known. */
  async remove(subscriber: string, other: string): Promise<boolean> {
    const wasKnown = this.get(subscriber, other) !== undefined
    this.#known.delete(`${subscriber} ${other}`)
    await this.store.commit()
    return wasKnown
  }

  async list(subscriber: string): Promise<LearntContact[]> {
    const prefix = `${subscriber} `
    const contacts: LearntContact[] = []
    for await (const [key, known] of this.#known.scan({ prefix, limit: MOST_LISTED })) {
      const times = { learntAt: isoTime(known.sinceMs), expiresAt: isoTime(endOf(known)) }
      if (endOf(known) > this.now())
        contacts.push({ address: key.slice(prefix.length), how: known.how, ...times })
    }
    return contacts
  }

  /** Both whom they know and who knows them. */
  async erasePerson(address: string): Promise<number> {
    let count = 0
    for await (const key of this.#known.keys()) {
      if (!key.split(' ').includes(address)) continue
      this.#known.delete(key)
      count++
    }
    return count
  }

  sweep(): Promise<void> {
    return dropStale(this.#known, (known) => endOf(known) <= this.now())
  }
}

function endOf({ how, sinceMs }: Acquaintance): number {
  return sinceMs + KNOWN_FOR_MS[how]
}
