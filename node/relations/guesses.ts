import { LRUCache } from 'lru-cache'
import { HOUR_MS, isPostdated } from '../../protocol/time.js'
import { holding } from '../runtime/cache-size.js'

export const MOST_GUESSES_PER_HOUR = 30

/** Wrong extensions, by subscriber. Counting by caller would be no limit, as callers are forged. */
export class Guesses {
  readonly #wrong = new LRUCache<string, { sinceMs: number; count: number }>(holding(50_000))

  areTooMany(owner: string, nowMs: number): boolean {
    return (this.#thisHour(owner, nowMs)?.count ?? 0) >= MOST_GUESSES_PER_HOUR
  }

  noteWrong(owner: string, nowMs: number): void {
    const { sinceMs = nowMs, count = 0 } = this.#thisHour(owner, nowMs) ?? {}
    this.#wrong.set(owner, { sinceMs, count: count + 1 })
  }

  forget(owner: string): void {
    this.#wrong.delete(owner)
  }

  #thisHour(owner: string, nowMs: number): { sinceMs: number; count: number } | undefined {
    const wrong = this.#wrong.get(owner)
    if (!wrong || isPostdated(wrong.sinceMs, nowMs)) return undefined
    return nowMs - wrong.sinceMs < HOUR_MS ? wrong : undefined
  }
}
