/** A rate limit that allows bursts. */
export class TokenBucket {
  #tokens: number
  #asOfMs: number | undefined

  constructor(
    private readonly burst: number,
    private readonly perSecond: number,
  ) {
    this.#tokens = burst
  }

  /** Takes `cost` tokens, if there are that many. */
  take(nowMs: number, cost = 1): boolean {
    const elapsedMs = Math.max(0, nowMs - (this.#asOfMs ?? nowMs))
    this.#tokens = Math.min(this.burst, this.#tokens + (elapsedMs / 1000) * this.perSecond)
    this.#asOfMs = nowMs
    if (this.#tokens < cost) return false
    this.#tokens -= cost
    return true
  }
}
