import { deflateRawSync, inflateRawSync } from 'node:zlib'
import type { EntryForm } from '../../../protocol/list-entry.js'
import { ENTRIES_PER_TURN, type NewEntry } from '../lists.js'
import { NumberSet } from './number-set.js'

/** One large set would stop the event loop each time it grows. */
const SHARDS = 64
const FITS_A_DOUBLE = /^\+[1-9]\d{0,14}$/

interface Shard {
  numbers: NumberSet
  others: Set<string>
}

type Packed = [text: string, form: EntryForm, note: string, expiresMs: number]

/** The different entries of a file, packed outside the heap until all of it has been read. */
export class StagedEntries {
  /** How many entries were different, and how many were added in all. */
  size = 0
  found = 0
  readonly #seen = new Map<number, Shard>()
  readonly #packed: Buffer[] = []
  #open: Packed[] = []

  add({ text, form, note = '', expiresMs = 0 }: NewEntry): void {
    this.found++
    if (this.has(text)) return
    const { numbers, others } = this.#shard(text)
    if (FITS_A_DOUBLE.test(text)) numbers.add(Number(text))
    else others.add(text)
    this.size++
    if (this.#open.push([text, form, note, expiresMs]) < ENTRIES_PER_TURN) return
    // Copied, since zlib's result is a view of a much larger buffer.
    this.#packed.push(Buffer.from(deflateRawSync(JSON.stringify(this.#open), { level: 1 })))
    this.#open = []
  }

  has(text: string): boolean {
    const { numbers, others } = this.#shard(text)
    return FITS_A_DOUBLE.test(text) ? numbers.has(Number(text)) : others.has(text)
  }

  *slices(): Generator<NewEntry[]> {
    for (const bytes of this.#packed) yield unpack(JSON.parse(inflateRawSync(bytes).toString()))
    yield unpack(this.#open)
  }

  #shard(text: string): Shard {
    let hash = 0
    for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % SHARDS
    const shard = this.#seen.get(hash) ?? { numbers: new NumberSet(), others: new Set<string>() }
    this.#seen.set(hash, shard)
    return shard
  }
}

function unpack(slice: Packed[]): NewEntry[] {
  return slice.map(([text, form, note, expiresMs]) => {
    return { text, form, note, expiresMs: expiresMs || undefined }
  })
}
