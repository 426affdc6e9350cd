import { isNumber } from '../../protocol/address.js'
import { dialString } from '../../protocol/phone-number.js'
import { isoTime, MINUTE_MS } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { emergencyNumbers } from './emergency-numbers.js'

/** Knows emergency calls, and who made one recently and so must be reachable. */
export class Emergencies {
  #known: { from: Pick<Settings, 'country' | 'emergency'>; dialled: Set<string> } | undefined
  readonly #calledAtMs: Table<number>

  constructor(
    store: Store,
    private readonly settings: Settings,
    private readonly env: Environment,
  ) {
    this.#calledAtMs = store.table('emergency-calls', { cached: 50_000 })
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
    this.#calledAtMs.put(subscriber, this.env.now())
  }

  awaitsCallback(subscriber: string): boolean {
    const calledAtMs = this.#calledAtMs.get(subscriber)
    const windowMs = this.settings.emergency.callbackMinutes * MINUTE_MS
    return calledAtMs !== undefined && this.env.now() - calledAtMs <= windowMs
  }

  lastCallOf(subscriber: string): string | undefined {
    const calledAtMs = this.#calledAtMs.get(subscriber)
    return calledAtMs === undefined ? undefined : isoTime(calledAtMs)
  }

  async sweep(): Promise<void> {
    for await (const subscriber of this.#calledAtMs.keys()) {
      if (!this.awaitsCallback(subscriber)) this.#calledAtMs.delete(subscriber)
    }
  }
}
