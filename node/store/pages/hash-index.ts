import { randomInt } from 'node:crypto'

/** Each grows by itself, so that no call waits for millions of entries to move. */
const SHARDS = 1024
const LEAST_SLOTS = 8
const LOAD = { afterGrowth: 0.6, most: 0.82 }
/** A key that comes again and again would otherwise make a long run of slots. */
const MOST_PAGES_PER_HASH = 8
const NO_PAGES: readonly number[] = []

/**
 * From the wide hash of a key to the numbers of the pages that may hold it, in about 13 bytes a key.
 * A slot holds the hash's low 32 bits, and its shard tells the rest. With only 32, two million
 * keys would have one stranger in 2,000 read a page.
 */
export class HashIndex {
  /** Pairs of a hash and a page's number, which is 0 in a free slot. */
  readonly #shards: (Int32Array | undefined)[] = new Array(SHARDS).fill(undefined)
  readonly #used = new Int32Array(SHARDS)
  /** Secret, so that nobody can choose keys that crowd one place. */
  readonly #scatter = randomInt(2 ** 30, 2 ** 31) | 1

  /** Entries of pages that are gone are dropped when their room is needed. */
  constructor(private readonly exists: (page: number) => boolean) {}

  /** The highest first. */
  pagesOf(wide: number): readonly number[] {
    const hash = wide | 0
    const mixed = Math.imul(hash, this.#scatter)
    const slots = this.#shards[shardOf(wide, mixed)]
    if (!slots) return NO_PAGES
    let pages: number[] | undefined
    for (let at = homeOf(mixed, slots); slots[at + 1] !== 0; at = after(at, slots)) {
      if (slots[at] !== hash) continue
      pages ??= []
      pages.push(slots[at + 1] ?? 0)
    }
    return pages?.sort((one, other) => other - one) ?? NO_PAGES
  }

  add(wide: number, page: number): void {
    const hash = wide | 0
    const mixed = Math.imul(hash, this.#scatter)
    const shard = shardOf(wide, mixed)
    let slots = this.#shards[shard]
    if (!slots || (this.#used[shard] ?? 0) + 1 > (LOAD.most * slots.length) / 2)
      slots = this.#renew(shard)
    let at = homeOf(mixed, slots)
    let oldest = -1
    for (let same = 0; slots[at + 1] !== 0; at = after(at, slots)) {
      if (slots[at] !== hash) continue
      if (slots[at + 1] === page) return
      if (oldest < 0 || (slots[at + 1] ?? 0) < (slots[oldest + 1] ?? 0)) oldest = at
      if (++same < MOST_PAGES_PER_HASH) continue
      slots[oldest + 1] = page
      return
    }
    slots[at] = hash
    slots[at + 1] = page
    this.#used[shard] = (this.#used[shard] ?? 0) + 1
  }

  #renew(shard: number): Int32Array {
    const old = this.#shards[shard] ?? new Int32Array()
    let count = 0
    for (let at = 1; at < old.length; at += 2) {
      if (old[at] !== 0 && this.exists(old[at] ?? 0)) count++
      else old[at] = 0
    }
    const slots = new Int32Array(2 * Math.max(LEAST_SLOTS, Math.ceil(count / LOAD.afterGrowth)))
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue
      let at = homeOf(Math.imul(old[from] ?? 0, this.#scatter), slots)
      while (slots[at + 1] !== 0) at = after(at, slots)
      slots[at] = old[from] ?? 0
      slots[at + 1] = old[from + 1] ?? 0
    }
    this.#shards[shard] = slots
    this.#used[shard] = count
    return slots
  }
}

function shardOf(wide: number, mixed: number): number {
  return (mixed >>> 22) ^ (wide / 2 ** 32)
}

function homeOf(mixed: number, slots: Int32Array): number {
  return 2 * Math.floor(((mixed & 0x3f_ffff) / 0x40_0000) * (slots.length / 2))
}

function after(at: number, slots: Int32Array): number {
  return at + 2 === slots.length ? 0 : at + 2
}
