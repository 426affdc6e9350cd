import { pace } from '../../runtime/pace.js'
import { clear, type Store, type Table } from '../../store/store.js'
import type { CallRecord } from '../call-record.js'
import type { CallRecords } from '../call-records.js'
import { Block, packBlock, type Row, rowOf, type StoredBlock } from './block.js'
import { higher, LAST_KEY, lower } from './keys.js'

export const BLOCK_ROWS = 1024
/** Every stored call with a lower id is in a stored block. Absent in a store with no index yet. */
const MARK = 'indexed-below'

/**
 * Finds calls without reading them. An index with a key for each call and field would multiply the
 * writes, and still not find part of a number. This one packs calls into blocks, writes each block
 * once, and keeps all blocks in memory, where a search simply goes through them.
 *
 * On a shared store, calls come and are erased while this process is down. There the blocks are not
 * written, and each start makes them anew.
 */
export class CallIndex {
  /** By their last id, like the blocks in memory. */
  readonly #stored: Table<StoredBlock>
  readonly #marks: Table<string>
  readonly #blocks = new Map<string, Block>()
  /** The keys of blocks whose write the disk refused. */
  readonly #undone = new Set<string>()
  /** Too few for a block. After a stop or a crash, `load` finds them again above the mark. */
  #open: Row[] = []
  #loading: Promise<void> | undefined
  readonly #isStored: boolean
  /** Ids that wait for `removeSoon`'s next turn. */
  #leaving: string[] = []
  isLoaded = false
  isStopped = false

  constructor(
    store: Store,
    private readonly calls: CallRecords,
  ) {
    this.#isStored = !store.isShared
    this.#stored = store.table('call-blocks', { onChange: (key) => this.#undone.add(key) })
    this.#marks = store.table('call-marks', { cached: 1 })
  }

  add(record: CallRecord): void {
    // A call that waited for a peer, or a clock that was set back.
    if (record.id < (this.#marks.get(MARK) ?? '')) this.#marks.put(MARK, record.id)
    if (this.#open.push(rowOf(record)) < BLOCK_ROWS) return
    this.#seal(this.#open)
    this.#open = []
  }

  /** Reads the blocks, and indexes the calls that are in none, newest first. */
  load(): Promise<void> {
    this.#loading ??= this.#load().catch((error) => {
      this.#loading = undefined
      throw error
    })
    return this.#loading
  }

  /** Newest first, by their last id. Their spans may overlap. */
  blocks(): Block[] {
    const blocks = [...this.#blocks.values()]
    if (this.#open.length > 0) blocks.push(new Block(packBlock(this.#open)))
    return blocks.sort((one, other) => (one.last < other.last ? 1 : -1))
  }

  /** The id from which on the log holds `count` calls, or up to a block more. */
  startOfNewest(count: number): string {
    let [kept, start] = [0, LAST_KEY]
    for (const block of this.blocks()) {
      if (kept >= count) return start
      kept += block.weight
      start = lower(start, block.first)
    }
    return ''
  }

  /** Takes out the rows with these ids, which are in order. */
  async remove(ids: readonly string[]): Promise<void> {
    const [gone, rest] = [new Set(ids), pace()]
    const stays = ({ id }: Row): boolean => !gone.has(id)
    this.#open = this.#open.filter(stays)
    let next = 0
    const oldestFirst = [...this.#blocks.values()].sort((a, b) => (a.first < b.first ? -1 : 1))
    for (const block of oldestFirst) {
      while ((ids[next] ?? LAST_KEY) < block.first) next++
      if ((ids[next] ?? LAST_KEY) <= block.last) this.#rewrite(block, stays)
      await rest()
    }
  }

  /** For many that come one by one. */
  removeSoon(id: string): void {
    if (this.#leaving.push(id) === 1)
      queueMicrotask(() => void this.remove(this.#leaving.splice(0).sort()))
  }

  removeBelow(key: string): void {
    const stays = ({ id }: Row): boolean => id >= key
    this.#open = this.#open.filter(stays)
    for (const block of [...this.#blocks.values()]) {
      if (block.last < key) this.#drop(block)
      else if (block.first < key) this.#rewrite(block, stays)
    }
  }

  /** Moves the mark up, so that the next start has little to read. */
  checkpoint(upTo: string): void {
    if (!this.#isStored) return
    // If these fail again, the mark is undone with them.
    for (const key of this.#undone) {
      const block = this.#blocks.get(key)
      if (block) this.#stored.put(key, packBlock(block.rows()))
    }
    this.#undone.clear()
    let mark = upTo
    for (const { id } of this.#open) mark = lower(mark, id)
    this.#marks.put(MARK, mark)
  }

  async #load(): Promise<void> {
    const rest = pace()
    if (!this.#isStored) {
      // Left from before a move.
      this.#marks.delete(MARK)
      await clear(this.#stored, {})
    }
    for await (const [key, stored] of this.#stored.scan({ reverse: true })) {
      if (this.isStopped) return
      this.#blocks.set(key, new Block(stored))
      await rest()
    }
    const found = new Map<string, Row>()
    for await (const record of this.calls.from(this.#marks.get(MARK) ?? '')) {
      if (this.isStopped) return
      if (found.set(record.id, rowOf(record)).size === BLOCK_ROWS) this.#sealMissing(found)
    }
    this.#sealMissing(found)
    this.isLoaded = true
    this.checkpoint(this.blocks()[0]?.last ?? '')
  }

  /** Empties `found`. */
  #sealMissing(found: Map<string, Row>): void {
    const ids = [...found.keys()].sort()
    const [first, last] = [ids[0] ?? '', ids.at(-1) ?? '']
    const known = new Set(this.#open.map(({ id }) => id))
    for (const block of this.#blocks.values()) {
      const end = block.countBelow(last + LAST_KEY)
      for (let row = block.countBelow(first); row < end; row++) known.add(block.id(row))
    }
    this.#seal([...found.values()].filter(({ id }) => !known.has(id)))
    found.clear()
  }

  #seal(rows: readonly Row[]): void {
    if (rows.length === 0) return
    const stored = packBlock(rows)
    const last = rows.reduce((most, { id }) => higher(id, most), '')
    if (this.#isStored) this.#stored.put(last, stored)
    if (this.#loading) this.#blocks.set(last, new Block(stored))
  }

  #rewrite({ last }: Block, stays: (row: Row) => boolean): void {
    const block = this.#blocks.get(last)
    if (!block) return
    this.#drop(block)
    this.#seal(block.rows().filter(stays))
  }

  #drop({ last }: Block): void {
    this.#blocks.delete(last)
    if (this.#isStored) this.#stored.delete(last)
  }
}
