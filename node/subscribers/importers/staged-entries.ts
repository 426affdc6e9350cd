import type { EntryForm } from '../../../protocol/list-entry.js'
import { ENTRIES_PER_TURN, type NewEntry } from '../lists.js'

/** One large set would stop the event loop each time it grows. */
const SHARDS = 64

type Packed = [text: string, form: EntryForm, note: string, expiresMs: number]

/** The different entries of a file, packed outside the heap until all of it has been read. */
export class StagedEntries {
  /** How many entries were different, and how many were added in all. */
  size = 0
  found = 0
  readonly #seen = new Map<number, Set<string | number>>()
  readonly #packed: Buffer[] = []
  #open: Packed[] = []

  add({ text, form, note = '', expiresMs = 0 }: NewEntry): void {
    this.found++
    const seen = this.#shard(text)
    const before = seen.size
    if (seen.add(keyOf(text)).size === before) return
    this.size++
    if (this.#open.push([text, form, note, expiresMs]) < ENTRIES_PER_TURN) return
    this.#packed.push(Buffer.from(JSON.stringify(this.#open)))
    this.#open = []
  }

  has(text: string): boolean {
    return this.#shard(text).has(keyOf(text))
  }

  *slices(): Generator<NewEntry[]> {
    for (const bytes of this.#packed) yield unpack(JSON.parse(bytes.toString()))
    yield unpack(this.#open)
  }

  #shard(text: string): Set<string | number> {
    let hash = 0
    for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % SHARDS
    const shard = this.#seen.get(hash) ?? new Set()
    this.#seen.set(hash, shard)
    return shard
  }
}

/** A number takes less memory than its text, and keeps no part of the file alive. */
function keyOf(text: string): string | number {
  return /^\+[1-9]\d{0,14}$/.test(text) ? Number(text) : text
}

function unpack(slice: Packed[]): NewEntry[] {
  return slice.map(([text, form, note, expiresMs]) => {
    return { text, form, note, expiresMs: expiresMs || undefined }
  })
}
