import { hashOf } from '../runtime/hash.js'

/** A table that has been asked this often for absent keys is worth a scan. */
export const MISSES_BEFORE_FILTER = 256
/** At two keys a word, about one absent key in a hundred gets a "maybe". */
const KEYS_PER_WORD = 2
const WORDS = { least: 2 ** 10, most: 2 ** 22 }
const CHUNK = 2 ** 14

/**
 * Knows most keys that a table lacks, with no read. Most callers are in no table, so that is the
 * answer to most of a call's look-ups. It is a Bloom filter with each key's bits in one word.
 */
export class KeyFilter {
  #words: Int32Array | undefined
  #count = 0
  #misses = 0
  /** A busy key is read and written with every call. */
  #lastAdded: string | undefined
  /** While the table is scanned: the hashes found, and those of keys written meanwhile. */
  #found: Hashes | undefined

  constructor(private readonly keyPages: () => AsyncIterable<readonly string[]>) {}

  lacks(key: string): boolean {
    const words = this.#words
    if (words === undefined) return false
    if (this.#count === 0) return true
    if (key === this.#lastAdded) return false
    const hash = hashOf(key)
    const bits = bitsOf(hash)
    return ((words[hash & (words.length - 1)] ?? 0) & bits) !== bits
  }

  add(key: string): void {
    if ((!this.#words && !this.#found) || key === this.#lastAdded) return
    this.#lastAdded = key
    const hash = hashOf(key)
    this.#found?.add(hash)
    if (this.#words && mark(this.#words, hash)) this.#count++
  }

  /** A read found nothing. The filter is made when that is common, and again when it is crowded. */
  noteMiss(): void {
    const { length = 0 } = this.#words ?? {}
    const isGood = length === WORDS.most || this.#count < length * KEYS_PER_WORD
    if (isGood || this.#found || ++this.#misses < MISSES_BEFORE_FILTER) return
    this.#misses = 0
    void this.#build()
  }

  async #build(): Promise<void> {
    const found = new Hashes()
    this.#found = found
    this.#lastAdded = undefined
    try {
      for await (const keys of this.keyPages()) for (const key of keys) found.add(hashOf(key))
      // Room for as many keys again.
      const wanted = 2 ** Math.ceil(Math.log2((2 * found.count) / KEYS_PER_WORD))
      const words = new Int32Array(Math.min(WORDS.most, Math.max(WORDS.least, wanted)))
      for (const chunk of found.chunks()) for (const hash of chunk) mark(words, hash)
      this.#words = words
      this.#count = found.count
    } catch {
      // Reads go to the disk as before, and tell of its fault themselves.
    } finally {
      this.#found = undefined
    }
  }
}

class Hashes {
  count = 0
  readonly #full: Int32Array[] = []
  #open = new Int32Array(CHUNK)

  add(hash: number): void {
    this.#open[this.count++ % CHUNK] = hash
    if (this.count % CHUNK !== 0) return
    this.#full.push(this.#open)
    this.#open = new Int32Array(CHUNK)
  }

  chunks(): Int32Array[] {
    return [...this.#full, this.#open.subarray(0, this.count % CHUNK)]
  }
}

function bitsOf(hash: number): number {
  const mixed = Math.imul(hash, 0x9e3779b1)
  // A shift takes the lowest five bits of its count.
  return (
    (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17)) | (1 << (mixed >>> 12))
  )
}

/** Gives whether the key is new to the filter. */
function mark(words: Int32Array, hash: number): boolean {
  const at = hash & (words.length - 1)
  const before = words[at] ?? 0
  words[at] = before | bitsOf(hash)
  return words[at] !== before
}
