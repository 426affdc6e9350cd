import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import { TokenBucket } from '../../runtime/token-bucket.js'

/** What a peer may send, in units of one small message. A node sends less than it accepts. */
const ACCEPTED = { burst: 4000, perSecond: 1000 }
const SENT = { burst: 2000, perSecond: 700 }
const BYTES_PER_UNIT = 8192

const FIRST_THROTTLE_MS = 5 * SECOND_MS
const LONGEST_THROTTLE_MS = 10 * MINUTE_MS
const FORGIVEN_AFTER_MS = HOUR_MS

export function costOfBytes(bytes: number): number {
  return Math.floor(bytes / BYTES_PER_UNIT)
}

/** One peer's allowance and offences. They outlast its links, so reconnecting clears nothing. */
export class Conduct {
  offences = 0
  /** The cost of its requests that are still being answered. */
  openCost = 0
  readonly #accepted = new TokenBucket(ACCEPTED.burst, ACCEPTED.perSecond)
  readonly #sent = new TokenBucket(SENT.burst, SENT.perSecond)
  #streak = 0
  #throttledUntilMs = Number.NEGATIVE_INFINITY

  /** `elapsedMs` is a clock that never jumps. */
  constructor(private readonly elapsedMs: () => number = () => performance.now()) {}

  get isThrottled(): boolean {
    return this.elapsedMs() < this.#throttledUntilMs
  }

  mayReceive(cost: number): boolean {
    return this.#accepted.take(this.elapsedMs(), cost)
  }

  maySend(cost: number): boolean {
    return this.#sent.take(this.elapsedMs(), cost)
  }

  /** Throttles the peer for the shortest time, however often it happens. */
  err(): number {
    this.offences++
    this.#throttledUntilMs = Math.max(this.#throttledUntilMs, this.elapsedMs() + FIRST_THROTTLE_MS)
    return FIRST_THROTTLE_MS
  }

  /** Throttles the peer, twice as long as last time. Gives the length in milliseconds. */
  offend(): number {
    const nowMs = this.elapsedMs()
    if (nowMs > this.#throttledUntilMs + FORGIVEN_AFTER_MS) this.#streak = 0
    const lengthMs = Math.min(LONGEST_THROTTLE_MS, FIRST_THROTTLE_MS * 2 ** this.#streak)
    if (!this.isThrottled) this.#streak++
    this.offences++
    this.#throttledUntilMs = nowMs + lengthMs
    return lengthMs
  }
}
