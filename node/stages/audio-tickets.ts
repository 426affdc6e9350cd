import { isPostdated } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'

const MOST_OPEN = 20_000

/** Things that can be claimed once, for a short time, by whoever holds their unguessable token. */
export class Tickets<T> {
  /** In order of issue, and so of expiry. */
  readonly #open = new Map<string, { value: T; endsMs: number }>()

  constructor(
    protected readonly lifeMs: number,
    private readonly env: Pick<Environment, 'now' | 'random'>,
  ) {}

  get size(): number {
    this.#dropOld()
    return this.#open.size
  }

  issue(value: T, token = this.env.random(16).toString('hex')): string {
    this.#dropOld()
    this.#open.delete(token)
    this.#open.set(token, { value, endsMs: this.env.now() + this.lifeMs })
    return token
  }

  peek(token: string): T | undefined {
    const ticket = this.#open.get(token)
    return ticket && this.#isOpen(ticket.endsMs, this.env.now()) ? ticket.value : undefined
  }

  take(token: string): T | undefined {
    const value = this.peek(token)
    this.#open.delete(token)
    return value
  }

  forget(goes: (value: T) => boolean): void {
    for (const [token, { value }] of this.#open) if (goes(value)) this.#open.delete(token)
  }

  #isOpen(endsMs: number, nowMs: number): boolean {
    return endsMs > nowMs && !isPostdated(endsMs - this.lifeMs, nowMs)
  }

  #dropOld(): void {
    if (this.#open.size === 0) return
    const nowMs = this.env.now()
    for (const [token, { endsMs }] of this.#open) {
      if (this.#isOpen(endsMs, nowMs) && this.#open.size < MOST_OPEN) return
      this.#open.delete(token)
    }
  }
}
