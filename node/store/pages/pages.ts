import { randomBytes } from 'node:crypto'
import { WIDE_HASH_BYTES, wideHashOf } from '../../runtime/hash.js'
import { sum } from '../../runtime/sum.js'
import { type Store, type Table, timeKey } from '../store.js'
import { HashIndex } from './hash-index.js'

export interface PageLayout<T> {
  /** Of the table of pages. Their outlines are in another, named after it. */
  name: string
  entriesPerPage: number
  timeOf(entry: T): number
  /** What the entry can be found by. */
  keysOf(entry: T): readonly string[]
  /** Hears of each entry that another process adds. */
  onAdded?(entry: T): void
  /** Hears of each entry that another process removes, or whose write is undone. */
  onRemoved?(entry: T): void
}

/** What memory holds of a page. */
interface Page {
  name: string
  number: number
  count: number
  fromMs: number
  toMs: number
}

/** Spares a start the reading of a full page. One that is still growing has `null`. */
interface Outline extends Pick<Page, 'count' | 'fromMs' | 'toMs'> {
  /** Of its keys: 40 bits each, little-endian, in base64. */
  hashes: string
}

const EMPTY = { count: 0, fromMs: Infinity, toMs: -Infinity }
/** More would only keep calls that were just written from being collected young. */
const CACHED_PAGES = 2
const PAGES_PER_TURN = 64

/**
 * Records that are written once and seldom read, many to a row. A row for each would cost more than
 * all the rest of a call: to write, to compact and to delete. Each process fills pages of its own.
 */
export class Pages<T> {
  readonly #rows: Table<readonly T[]>
  readonly #outlines: Table<Outline | null>
  readonly #byName = new Map<string, Page>()
  readonly #byNumber = new Map<number, Page>()
  readonly #index = new HashIndex((number) => this.#byNumber.has(number))
  #lastNumber = 0
  /** Its hashes enter the index together when it is full, which hides the wait for memory. */
  #open: { page: Page; hashes: number[] } | undefined
  readonly #writer = randomBytes(6).toString('hex')
  #loading: Promise<void> | undefined

  constructor(
    private readonly store: Store,
    private readonly layout: PageLayout<T>,
  ) {
    this.#rows = store.table<readonly T[]>(layout.name, {
      cached: CACHED_PAGES,
      onChange: (name, before) => this.#follow(name, before),
    })
    this.#outlines = store.table(`${layout.name}-outlines`)
  }

  /** Until this resolves, only what was added since the start is found. */
  load(): Promise<void> {
    this.#loading ??= this.#load().catch((error) => {
      this.#loading = undefined
      throw error
    })
    return this.#loading
  }

  add(entry: T): void {
    const { page, hashes } = this.#open ?? this.#begin(entry)
    // Reads of pages that are not there yet would have the store scan them all for a key filter.
    if (page.count === 0) this.#rows.put(page.name, [entry])
    else this.#rows.update(page.name, (held) => (held ? held.concat([entry]) : [entry]))
    this.#note(page, entry, hashes)
    if (page.count < this.layout.entriesPerPage) return
    this.#open = undefined
    this.#enter(page, hashes)
    this.#outline(page, hashes)
  }

  /** The latest entry with this key that matches. `matches` must compare the key too. */
  find(key: string, matches: (entry: T) => boolean): T | undefined {
    const hash = wideHashOf(key)
    const open = this.#open
    const latest = open?.hashes.includes(hash) && this.#rows.get(open.page.name)?.findLast(matches)
    if (latest) return latest
    for (const number of this.#index.pagesOf(hash)) {
      const page = this.#byNumber.get(number)
      const entry = page && this.#rows.get(page.name)?.findLast(matches)
      if (entry) return entry
    }
    return undefined
  }

  /** Each page that has an entry from this time or later, the newest first. */
  async *since(timeMs: number): AsyncGenerator<readonly T[]> {
    await this.load()
    let first: string | undefined
    for (const { name, toMs } of this.#byName.values())
      if (toMs >= timeMs && (first === undefined || name < first)) first = name
    if (first === undefined) return
    for await (const [, entries] of this.#rows.scan({ after: first.slice(0, -1), reverse: true }))
      yield entries
  }

  /**
   * Replaces each entry with what `change` makes of it, and drops it where that is undefined.
   * `change` must be pure, and may take keys away but add none.
   */
  async revise(change: (entry: T) => T | undefined): Promise<void> {
    await this.load()
    for await (const [name, entries] of this.#rows.scan()) {
      if (entries.some((entry) => change(entry) !== entry)) this.#revise(name, change)
    }
  }

  /** Reads only the pages that the time falls within. */
  async dropBefore(timeMs: number, isStopped = (): boolean => false): Promise<void> {
    await this.load()
    const { timeOf, entriesPerPage } = this.layout
    const due = [...this.#byName.values()].filter(({ fromMs }) => fromMs < timeMs)
    await this.#inTurns(due, isStopped, ({ name, toMs, count }) => {
      if (toMs < timeMs && count >= entriesPerPage) this.#drop(name)
      else this.#revise(name, (entry) => (timeOf(entry) < timeMs ? undefined : entry))
    })
  }

  /** Drops the oldest pages that are not needed to hold this many entries. */
  async keepNewest(most: number, isStopped = (): boolean => false): Promise<void> {
    await this.load()
    const pages = [...this.#byName.values()]
    if (sum(pages.map(({ count }) => count)) <= most) return
    pages.sort((one, other) => one.toMs - other.toMs)
    for (let kept = 0; kept < most && pages.length > 0; ) kept += pages.pop()?.count ?? 0
    await this.#inTurns(pages, isStopped, ({ name }) => this.#drop(name))
  }

  /** Small batches, since no call is answered while one is put together. */
  async #inTurns(
    pages: Page[],
    isStopped: () => boolean,
    work: (page: Page) => void,
  ): Promise<void> {
    for (let at = 0; at < pages.length && !isStopped(); at += PAGES_PER_TURN) {
      pages.slice(at, at + PAGES_PER_TURN).forEach(work)
      await this.store.commit()
    }
  }

  async #load(): Promise<void> {
    for await (const [name, outline] of this.#outlines.scan()) {
      if (this.#byName.has(name)) continue
      if (!outline) {
        this.#read(name)
        continue
      }
      const { count, fromMs, toMs } = outline
      const { number } = Object.assign(this.#pageNamed(name), { count, fromMs, toMs })
      const bytes = Buffer.from(outline.hashes, 'base64')
      for (let at = 0; at < bytes.length; at += WIDE_HASH_BYTES)
        this.#index.add(bytes.readUIntLE(at, WIDE_HASH_BYTES), number)
    }
  }

  #begin(first: T): { page: Page; hashes: number[] } {
    const name = `${timeKey(this.layout.timeOf(first))} ${this.#writer} ${this.#lastNumber}`
    this.#outlines.put(name, null)
    this.#open = { page: this.#pageNamed(name), hashes: [] }
    return this.#open
  }

  #pageNamed(name: string): Page {
    let page = this.#byName.get(name)
    if (page) return page
    page = { name, number: ++this.#lastNumber, ...EMPTY }
    this.#byName.set(name, page)
    this.#byNumber.set(page.number, page)
    return page
  }

  #note(page: Page, entry: T, hashes: number[]): void {
    const timeMs = this.layout.timeOf(entry)
    page.count++
    if (timeMs < page.fromMs) page.fromMs = timeMs
    if (timeMs > page.toMs) page.toMs = timeMs
    for (const key of this.layout.keysOf(entry)) hashes.push(wideHashOf(key))
  }

  #enter({ number }: Page, hashes: readonly number[]): void {
    for (const hash of hashes) this.#index.add(hash, number)
  }

  #outline({ name, count, fromMs, toMs }: Page, hashes: readonly number[]): void {
    const bytes = Buffer.allocUnsafe(WIDE_HASH_BYTES * hashes.length)
    for (let place = 0; place < hashes.length; place++)
      bytes.writeUIntLE(hashes[place] ?? 0, WIDE_HASH_BYTES * place, WIDE_HASH_BYTES)
    this.#outlines.put(name, { count, fromMs, toMs, hashes: bytes.toString('base64') })
  }

  /** Takes in a page as the store has it. Nothing more is added to it here. */
  #read(name: string, hashes: number[] = []): readonly T[] {
    const entries = this.#rows.get(name)
    if (!entries) {
      this.#forget(name)
      return []
    }
    if (this.#open?.page.name === name) this.#open = undefined
    const page = Object.assign(this.#pageNamed(name), EMPTY)
    for (const entry of entries) this.#note(page, entry, hashes)
    this.#enter(page, hashes)
    return entries
  }

  /** Another process has written the page, or a write of ours was undone. */
  #follow(name: string, before: readonly T[] = []): void {
    const wasOpen = this.#open?.page.name === name
    const entries = this.#read(name)
    // It was dropped elsewhere, but a write of ours has brought it back.
    if (wasOpen && entries.length > 0) this.#outlines.put(name, null)
    const { keysOf, onAdded, onRemoved } = this.layout
    const beyond = (these: readonly T[], those: readonly T[]): T[] => {
      const known = new Set(those.map((entry) => keysOf(entry)[0]))
      return these.filter((entry) => !known.has(keysOf(entry)[0]))
    }
    if (onAdded) for (const entry of beyond(entries, before)) onAdded(entry)
    if (onRemoved) for (const entry of beyond(before, entries)) onRemoved(entry)
  }

  #revise(name: string, change: (entry: T) => T | undefined): void {
    this.#rows.update(name, (held) => {
      const kept = held?.map(change).filter((entry) => entry !== undefined)
      return kept?.length ? kept : undefined
    })
    // The hash of a number gives the number away, so the outline must not outlast the entry.
    const hashes: number[] = []
    if (this.#read(name, hashes).length === 0) this.#outlines.delete(name)
    else if (this.#outlines.get(name)) this.#outline(this.#pageNamed(name), hashes)
  }

  #drop(name: string): void {
    this.#rows.delete(name)
    this.#outlines.delete(name)
    this.#forget(name)
  }

  #forget(name: string): void {
    if (this.#open?.page.name === name) this.#open = undefined
    this.#byNumber.delete(this.#byName.get(name)?.number ?? 0)
    this.#byName.delete(name)
  }
}
