import { SECOND_MS } from '../../protocol/time.js'

/** Times are shares of a call's deadline. */
export const LOAD_LIMITS = {
  /** An overload begins once calls wait this long, */
  lateShare: 1 / 2,
  /** behind this many requests, so that a slow moment with a few of them is none, */
  crowd: 256,
  /** and go on doing so for this long. A burst or the backlog of a pause is gone by then. */
  standingShare: 1 / 3,
  /** During an overload, a call is screened only if it has waited less than this. */
  keptShare: 1 / 6,
  /** An overload has ended once no call was shed for this long. */
  calmMs: SECOND_MS,
  /** A longer gap between two requests is a pause, which shedding would not have shortened. */
  longestStepMs: 10,
} as const

/** Calls that wait for the node in one place, and whether they must be shed. */
export class Backlog {
  /** How long the calls that are being read now have waited, and behind how many requests. */
  waitMs = 0
  depth = 0
  #lateSinceMs: number | undefined
  #overloadEndsMs = 0

  constructor(protected readonly gauge: LoadGauge) {}

  get isOverloaded(): boolean {
    return this.gauge.tickedMs < this.#overloadEndsMs
  }

  /** Asked once for each call, after the gauge's `tick`. */
  mustShed(): boolean {
    const { workMs, tickedMs } = this.gauge
    const deadlineMs = this.gauge.deadlineMs()
    const { lateShare, crowd, standingShare, keptShare, calmMs } = LOAD_LIMITS
    const { isOverloaded } = this
    const isLate = isOverloaded
      ? this.waitMs > deadlineMs * keptShare
      : this.waitMs > deadlineMs * lateShare && this.depth >= crowd
    if (isLate && !isOverloaded) {
      this.#lateSinceMs ??= workMs
      if (workMs - this.#lateSinceMs < deadlineMs * standingShare) return false
    }
    this.#lateSinceMs = undefined
    if (isLate) this.#overloadEndsMs = tickedMs + calmMs
    return isLate
  }
}

/**
 * Measures how long calls wait before the node reads them. They wait in the kernel, where nothing
 * counts them, and a node that is merely busy must go on screening.
 */
export class LoadGauge {
  /** A clock that runs while requests are handled, and leaves out pauses. */
  workMs = 0
  /** The monotonic time of the last tick. */
  tickedMs = 0
  /** Of all TCP connections together. */
  readonly streams = new Backlog(this)
  #turnStartMs: number | undefined
  #turnRequests = 0
  #lastTurnMs = 0
  #lastTurnRequests = 0

  constructor(
    readonly deadlineMs: () => number,
    private readonly monotonic: () => number = () => performance.now(),
  ) {}

  tick(): void {
    const nowMs = this.monotonic()
    this.workMs += Math.min(nowMs - this.tickedMs, LOAD_LIMITS.longestStepMs)
    this.tickedMs = nowMs
  }

  /**
   * In place of `tick`, for a request that came by TCP. Each turn of the event loop reads every
   * connection dry, so a request has waited for about as long as a turn takes.
   */
  tickStream(): void {
    this.tick()
    if (this.#turnStartMs === undefined) {
      this.#turnStartMs = this.workMs
      setImmediate(this.#endTurn)
    }
    this.streams.waitMs = Math.max(this.#lastTurnMs, this.workMs - this.#turnStartMs)
    this.streams.depth = Math.max(this.#lastTurnRequests, ++this.#turnRequests)
  }

  /** It runs once more after a turn, since the next may bring no request. */
  readonly #endTurn = (): void => {
    this.#lastTurnMs = this.workMs - (this.#turnStartMs ?? this.workMs)
    this.#lastTurnRequests = this.#turnRequests
    this.#turnRequests = 0
    const isLong = this.#lastTurnMs > LOAD_LIMITS.longestStepMs
    this.#turnStartMs = isLong ? this.workMs : undefined
    if (isLong) setImmediate(this.#endTurn)
  }
}
