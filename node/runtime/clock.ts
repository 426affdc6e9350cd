import { uptime } from 'node:os'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'

export const CLOCK_LIMITS = {
  /** Smaller steps are followed at once. Signatures bear twice as much. */
  stepMs: 30 * SECOND_MS,
  /** How long a jump must last to be believed. */
  holdMs: HOUR_MS,
  /** A machine that has just come up is still having its clock set. */
  bootMs: 10 * MINUTE_MS,
} as const

/** Each in milliseconds. */
export interface TimeSources {
  system(): number
  /** Never jumps, and stands still while the machine sleeps. */
  monotonic(): number
  /** Never jumps, and counts sleep. It is slow to read. */
  sinceBoot(): number
}

const MACHINE: TimeSources = {
  system: () => Date.now(),
  monotonic: () => performance.now(),
  sinceBoot: () => uptime() * SECOND_MS,
}

/**
 * The system's time, without jumps that may be mistakes. A wrong time expires allow entries, and
 * dates records in a future from which they never age. Holding on to the old time costs little
 * even where the jump was a correction: signatures fail a while longer, which stops no call.
 */
export class SteadyClock {
  /** Told of each jump when it is first seen, and when it is followed. */
  onJump: (byMs: number, isFollowed: boolean) => void = () => undefined
  /** The node's time less the monotonic time, now and before the last jump that was followed. */
  #offsetMs: number
  #formerOffsetMs = Number.NaN
  #sleptMs: number
  #held: { offsetMs: number; sinceMs: number } | undefined

  constructor(private readonly sources: TimeSources = MACHINE) {
    this.#offsetMs = sources.system() - sources.monotonic()
    this.#sleptMs = sources.sinceBoot() - sources.monotonic()
  }

  /** Unix milliseconds. */
  readonly now = (): number => {
    const systemMs = this.sources.system()
    const monotonicMs = this.sources.monotonic()
    const offsetMs = systemMs - monotonicMs
    if (!isNear(offsetMs, this.#offsetMs)) return this.#duringJump(offsetMs, monotonicMs)
    this.#offsetMs = offsetMs
    this.#held = undefined
    return systemMs
  }

  /** How far the system's clock is ahead of the node's. */
  get disagreementMs(): number {
    this.now()
    return this.#held ? Math.round(this.#held.offsetMs - this.#offsetMs) : 0
  }

  #duringJump(offsetMs: number, monotonicMs: number): number {
    if (!this.#held || !isNear(offsetMs, this.#held.offsetMs)) this.#examine(offsetMs, monotonicMs)
    else if (monotonicMs - this.#held.sinceMs >= CLOCK_LIMITS.holdMs) this.#follow(offsetMs)
    return Math.round(monotonicMs + this.#offsetMs)
  }

  #examine(offsetMs: number, monotonicMs: number): void {
    const sinceBootMs = this.sources.sinceBoot()
    const sleptMs = sinceBootMs - monotonicMs
    this.#offsetMs += sleptMs - this.#sleptMs
    this.#sleptMs = sleptMs
    this.#held = undefined
    if (isNear(offsetMs, this.#offsetMs)) return
    const isPutBack = isNear(offsetMs, this.#formerOffsetMs)
    if (isPutBack || sinceBootMs < CLOCK_LIMITS.bootMs) {
      this.#follow(offsetMs)
      // The time that was left is the wrong one, so a return to it must be held like any jump.
      this.#formerOffsetMs = Number.NaN
    } else {
      this.#held = { offsetMs, sinceMs: monotonicMs }
      this.onJump(offsetMs - this.#offsetMs, false)
    }
  }

  #follow(offsetMs: number): void {
    this.#formerOffsetMs = this.#offsetMs
    this.#offsetMs = offsetMs
    this.#held = undefined
    this.onJump(offsetMs - this.#formerOffsetMs, true)
  }
}

function isNear(oneMs: number, otherMs: number): boolean {
  return Math.abs(oneMs - otherMs) <= CLOCK_LIMITS.stepMs
}
