import { LRUCache } from 'lru-cache'
import { isNumber } from '../../protocol/address.js'
import { dialString } from '../../protocol/phone-number.js'
import { isoTime, isPostdated, MINUTE_MS } from '../../protocol/time.js'
import { holding } from '../runtime/cache-size.js'
import type { Environment } from '../runtime/environment.js'
import { dropStale } from '../runtime/sweep.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { emergencyNumbers } from './emergency-numbers.js'

const MOST_MARKS_IN_MEMORY = 50_000

/** Knows emergency calls, and who made one recently and so must be reachable. */
export class Emergencies {
  #known: { from: Pick<Settings, 'country' | 'emergency'>; dialled: Set<string> } | undefined
  readonly #calledAtMs: Table<number>
  /** The marks that this process made, since a store that cannot be written undoes its copy. */
  readonly #ownMarksMs = new LRUCache<string, number>(holding(MOST_MARKS_IN_MEMORY))

  constructor(
    store: Store,
    private readonly settings: Settings,
    private readonly env: Environment,
  ) {
    this.#calledAtMs = store.table('emergency-calls', { cached: MOST_MARKS_IN_MEMORY })
  }

  get #dialled(): Set<string> {
    const { country, emergency } = this.settings
    if (this.#known?.from.emergency !== emergency || this.#known.from.country !== country) {
      const dialled = new Set([...emergencyNumbers(country), ...emergency.numbers])
      this.#known = { from: { country, emergency }, dialled }
    }
    return this.#known.dialled
  }

  /** Whether a canonical callee is an emergency service (RFC 5031 for the URNs). */
  isService(callee: string): boolean {
    if (isNumber(callee)) return this.#dialled.has(callee) || this.#dialled.has(callee.slice(1))
    if (/^(?:urn:service:sos(?:\.|$)|sos@)/.test(callee)) return true
    const [user = ''] = callee.split('@')
    return this.#dialled.has(dialString(user) ?? '')
  }

  noteCallFrom(subscriber: string): void {
    this.#mark(subscriber, this.env.now())
  }

  /** The clock has jumped, and the marks keep their age. */
  noteNewTime(byMs: number): void {
    for (const [subscriber, calledAtMs] of [...this.#ownMarksMs.entries()]) {
      this.#mark(subscriber, Math.round(calledAtMs + byMs))
    }
  }

  awaitsCallback(subscriber: string): boolean {
    return (
      this.#isRecent(this.#ownMarksMs.peek(subscriber)) ||
      this.#isRecent(this.#calledAtMs.get(subscriber))
    )
  }

  lastCallOf(subscriber: string): string | undefined {
    const calledAtMs = this.#calledAtMs.get(subscriber) ?? this.#ownMarksMs.peek(subscriber)
    return calledAtMs === undefined ? undefined : isoTime(calledAtMs)
  }

  async sweep(): Promise<void> {
    for (const [subscriber, calledAtMs] of [...this.#ownMarksMs.entries()]) {
      if (!this.#isRecent(calledAtMs)) this.#ownMarksMs.delete(subscriber)
    }
    await dropStale(this.#calledAtMs, (calledAtMs) => !this.#isRecent(calledAtMs))
    for await (const [subscriber, calledAtMs] of this.#calledAtMs.scan()) {
      // Made under a clock that ran ahead, it would leave the line open to all until then.
      if (isPostdated(calledAtMs, this.env.now())) this.noteCallFrom(subscriber)
    }
  }

  #mark(subscriber: string, calledAtMs: number): void {
    this.#ownMarksMs.set(subscriber, calledAtMs)
    this.#calledAtMs.put(subscriber, calledAtMs)
  }

  #isRecent(calledAtMs: number | undefined): boolean {
    const windowMs = this.settings.emergency.callbackMinutes * MINUTE_MS
    return calledAtMs !== undefined && this.env.now() - calledAtMs <= windowMs
  }
}
