/** Room for five seconds of replies at 3,500 calls a second. Beyond that, they are kept less long. */
const RING_BYTES = 8 * 1024 * 1024
const BUCKETS = 2 ** 15
const WAYS = 4
/** Before each reply: its length, and when it ends. */
const HEADER_BYTES = 8

/**
 * Replies that were acknowledged, for the rare request that is repeated all the same. They lie
 * outside the heap, since as objects they would be most of the garbage collector's work.
 */
export class SentReplies {
  /** Its memory is taken as it is first written. */
  readonly #ring = Buffer.allocUnsafeSlow(RING_BYTES)
  /** For each way of each bucket: a key, and how many bytes had been written before its reply. */
  readonly #places = new Float64Array(BUCKETS * WAYS * 2)
  /** Starts a lap ahead, so that an empty place points at something overwritten. */
  #written = 2 * RING_BYTES

  add(key: number, reply: Buffer, endsTick: number): void {
    const size = HEADER_BYTES + reply.length
    const left = RING_BYTES - (this.#written % RING_BYTES)
    if (size > left) this.#written += left
    const offset = this.#written % RING_BYTES
    this.#ring.writeUInt32LE(reply.length, offset)
    this.#ring.writeUInt32LE(endsTick, offset + 4)
    this.#ring.set(reply, offset + HEADER_BYTES)

    const places = this.#places
    const first = bucketOf(key)
    let oldest = first
    for (let at = first; at < first + 2 * WAYS; at += 2) {
      if ((places[at + 1] ?? 0) < (places[oldest + 1] ?? 0)) oldest = at
    }
    places[oldest] = key
    places[oldest + 1] = this.#written
    this.#written += size
  }

  get(key: number, nowTick: number): Buffer | undefined {
    const first = bucketOf(key)
    for (let at = first; at < first + 2 * WAYS; at += 2) {
      const position = this.#places[at + 1] ?? 0
      if (this.#places[at] !== key || this.#written - position > RING_BYTES) continue
      const offset = position % RING_BYTES
      if (this.#ring.readUInt32LE(offset + 4) <= nowTick) continue
      const start = offset + HEADER_BYTES
      return Buffer.from(this.#ring.subarray(start, start + this.#ring.readUInt32LE(offset)))
    }
    return undefined
  }
}

function bucketOf(key: number): number {
  return (key & (BUCKETS - 1)) * WAYS * 2
}
