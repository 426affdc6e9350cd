import { FRAME_MS } from './rtp.js'

/** After a longer stall, the rest is skipped: a far end's jitter buffer would drop it anyway. */
const MOST_BEATS_AT_ONCE = 10

/** One drift-free timer for all calls, which runs only while one of them needs it. */
export class Metronome {
  readonly #listeners = new Set<() => void>()
  #timer: NodeJS.Timeout | undefined
  #dueMs = 0

  add(listener: () => void): void {
    this.#listeners.add(listener)
    if (this.#timer) return
    this.#dueMs = performance.now()
    this.#timer = setTimeout(() => this.#beat())
  }

  remove(listener: () => void): void {
    this.#listeners.delete(listener)
  }

  #beat(): void {
    const nowMs = performance.now()
    this.#dueMs = Math.max(this.#dueMs, nowMs - MOST_BEATS_AT_ONCE * FRAME_MS)
    // One beat a turn, so that calls waiting to be screened get in between when it is behind.
    if (this.#dueMs <= nowMs + 1) {
      for (const listener of this.#listeners) listener()
      this.#dueMs += FRAME_MS
    }
    const waitMs = Math.max(0, this.#dueMs - performance.now())
    this.#timer = this.#listeners.size > 0 ? setTimeout(() => this.#beat(), waitMs) : undefined
  }
}
