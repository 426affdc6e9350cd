import { hash } from 'node:crypto'
import { CLOCK_SKEW_MS, MINUTE_MS, toSeconds } from '../../protocol/time.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'
import type { Moment } from './received-call.js'

const PAGE_EVERY_MS = 100
/** Earlier releases kept a row for each use. */
const FORMER_TABLES = ['proof-uses', 'passport-uses']
/** Hex digits: the most that a double holds exactly, and that V8 keeps without an allocation. */
const DIGITS = { token: 13, call: 7 }
const NO_CALL_ID = -1

/** The second in which a token expires, and the fingerprints of it and of its first Call-ID. */
type Use = [second: number, token: number, call: number]

export interface FirstUseParts {
  store: Store
  chores: Chores
  env: Environment
}

/**
 * Lets each call proof and PASSporT serve one call. A token does not name the Call-ID, which changes
 * on the way. But retransmissions and forks arrive with the same one, and another call does not.
 *
 * Tokens live for a minute or two, so all their uses are in memory. The store gets them in pages,
 * for the next start and for the domain's other processes.
 */
export class FirstUses {
  readonly #bySecond = new Map<number, Map<number, number>>()
  /** By the last expiry in each. */
  readonly #pages: Table<Use[]>
  #unwritten: Use[] = []
  #timer: NodeJS.Timeout | undefined

  private constructor(private readonly parts: FirstUseParts) {
    this.#pages = parts.store.table('first-uses', {
      onChange: (key) => this.#takeIn(this.#pages.get(key) ?? []),
    })
  }

  static async open(parts: FirstUseParts): Promise<FirstUses> {
    const uses = new FirstUses(parts)
    const after = timeKey(uses.#horizon())
    for await (const [, page] of uses.#pages.scan({ after })) uses.#takeIn(page)
    return uses
  }

  start(): void {
    const { store, chores } = this.parts
    const former = FORMER_TABLES.map((name) => store.table(name))
    chores.every(MINUTE_MS, 'forgetting used tokens', () => this.#forget())
    chores.forDomain(MINUTE_MS, 'dropping used tokens', async () => {
      await clear(this.#pages, { before: timeKey(this.#horizon()) })
      for (const table of former) await clear(table, {})
    })
  }

  stop(): void {
    this.#write()
    clearTimeout(this.#timer)
  }

  /**
   * Whether this call may have the token, which is then its own. `id` must be the same for every
   * spelling of one token. Without a Call-ID, nothing shows that two requests are one call.
   */
  claim(
    id: string,
    expiresMs: number,
    callId: string | undefined,
    { isDryRun }: Pick<Moment, 'isDryRun'>,
  ): boolean {
    const second = toSeconds(expiresMs)
    const token = fingerprint(id, DIGITS.token)
    const call = callId === undefined ? NO_CALL_ID : fingerprint(callId, DIGITS.call)
    const firstCall = this.#bySecond.get(second)?.get(token)
    if (firstCall !== undefined) return firstCall === call && call !== NO_CALL_ID
    if (isDryRun) return true
    this.#expiringIn(second).set(token, call)
    this.#unwritten.push([second, token, call])
    if (!this.#timer) this.#write()
    return true
  }

  #takeIn(page: Use[]): void {
    for (const [second, token, call] of page) {
      const uses = this.#expiringIn(second)
      if (!uses.has(token)) uses.set(token, call)
    }
  }

  #expiringIn(second: number): Map<number, number> {
    let uses = this.#bySecond.get(second)
    if (!uses) {
      uses = new Map()
      this.#bySecond.set(second, uses)
    }
    return uses
  }

  /** A use after a quiet spell is written at once, and those close behind it together. */
  #write(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    const page = this.#unwritten
    if (page.length === 0) return
    this.#unwritten = []
    const lastSecond = page.reduce((last, [second]) => Math.max(last, second), 0)
    this.#pages.put(`${timeKey(lastSecond)} ${this.parts.env.random(9).toString('hex')}`, page)
    this.#timer = setTimeout(() => this.#write(), PAGE_EVERY_MS).unref()
  }

  #forget(): void {
    const horizon = this.#horizon()
    for (const second of this.#bySecond.keys()) if (second < horizon) this.#bySecond.delete(second)
  }

  /** A token that expired before this second is refused even by a clock that is behind. */
  #horizon(): number {
    return toSeconds(this.parts.env.now() - CLOCK_SKEW_MS)
  }
}

function fingerprint(text: string, digits: number): number {
  return Number.parseInt(hash('sha256', text, 'hex').slice(0, digits), 16)
}
