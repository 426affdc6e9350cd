import { LRUCache } from 'lru-cache'
import { holding } from '../runtime/cache-size.js'
import { UnreadableStore, unreadable } from './damage.js'
import { type Change, type Engine, type Entry, type Span, tableOf } from './engine.js'
import { KeyFilter } from './key-filter.js'
import { isLocalTable, isPassingTable } from './local-tables.js'
import {
  type Range,
  type Row,
  type Store,
  type Table,
  type TableOptions,
  updateAlone,
} from './store.js'
import { type Slot, WriteQueue } from './write-queue.js'

const CONGESTED_WRITES = 100_000

type Notice = [key: string, before: () => unknown]

interface OpenTable {
  cache: LRUCache<string, Slot> | undefined
  onChange: TableOptions<unknown>['onChange']
}

/** Tables over an engine: reads come through a cache, and writes go behind. */
export class BufferedStore implements Store {
  damage: Error | undefined
  readonly #queue: WriteQueue
  readonly #tables = new Map<string, OpenTable[]>()
  readonly #filters = new Map<string, KeyFilter>()

  constructor(
    private readonly engine: Engine,
    private readonly onListenerError: (error: unknown) => void = () => undefined,
  ) {
    this.#queue = new WriteQueue(engine, (undone) =>
      this.#announce([...undone].map(([key, slot]) => [key, () => slot.value])),
    )
    if (engine.sharing) engine.sharing.onReplaced = (before) => this.#takeIn(before)
  }

  get fault(): string | undefined {
    return this.engine.fault
  }

  get isCongested(): boolean {
    return this.#queue.size > CONGESTED_WRITES
  }

  get isShared(): boolean {
    return this.engine.sharing !== undefined
  }

  get isCurrent(): boolean {
    return this.engine.sharing?.isCurrent ?? true
  }

  table<T>(name: string, { cached, onChange }: TableOptions<T> = {}): Table<T> {
    const space = `${name}!`
    const cache = cached ? new LRUCache<string, Slot>(holding(cached)) : undefined
    if (cache || onChange) {
      const opened = { cache, onChange } as OpenTable
      this.#tables.set(name, [...(this.#tables.get(name) ?? []), opened])
    }
    const filter = this.#filters.get(name) ?? new KeyFilter(() => this.#keyPages(space))
    this.#filters.set(name, filter)
    // A busy key is written with every call, and a new string would be copied and hashed each time.
    let last = { key: '', fullKey: space }
    const write = (key: string, value: T | undefined): void => {
      const slot = { value }
      if (key !== last.key) last = { key, fullKey: space + key }
      cache?.set(key, slot)
      if (value !== undefined) filter.add(key)
      this.#queue.set(last.fullKey, slot)
    }
    const isShared = this.isShared && !isLocalTable(name)
    const table: Table<T> = {
      get: (key) => {
        if (filter.lacks(key)) return undefined
        let slot = cache?.get(key)
        if (!slot) {
          slot = this.#read(space + key)
          if (slot.value === undefined) filter.noteMiss()
          cache?.set(key, slot)
        }
        return slot.value as T | undefined
      },
      put: write,
      delete: (key) => write(key, undefined),
      update: (key, change) => {
        if (!isShared) return updateAlone(table, key, change)
        const step = change as (old: unknown) => unknown
        const slot = this.#queue.derive(space + key, table.get(key), step)
        cache?.set(key, slot)
        filter.add(key)
      },
      scan: (range = {}) =>
        this.#iterate(space, range, true, (key, json): [string, T] => [key, JSON.parse(json)]),
      keys: (range = {}) => this.#iterate(space, range, false, (key) => key),
    }
    return table
  }

  commit(): Promise<void> {
    return this.#queue.commit()
  }

  flush(): Promise<void> {
    return this.#queue.settle()
  }

  update<T>(work: () => T): Promise<T> {
    return this.#queue.update(work)
  }

  async catchUp(withinMs: number): Promise<boolean> {
    return this.engine.sharing?.catchUp(withinMs) ?? true
  }

  async *snapshot(): AsyncGenerator<Row[]> {
    await this.#queue.settle()
    try {
      for await (const page of this.engine.pages({})) yield page.flatMap(rowsOf)
    } catch (error) {
      throw this.#unreadable(error)
    }
  }

  async purge(): Promise<void> {
    await this.commit()
    for (const { cache } of [...this.#tables.values()].flat()) cache?.clear()
    await this.engine.purge()
  }

  async close(): Promise<void> {
    // Where the engine is shared and out of reach, it keeps only what nobody waits for.
    await (this.isShared ? this.#queue.settle() : this.commit().catch(() => undefined))
    await this.engine.close()
  }

  #read(key: string): Slot {
    const unwritten = this.#queue.get(key)
    if (unwritten) return unwritten
    try {
      return { value: parse(this.engine.get(key)) }
    } catch (error) {
      throw this.#unreadable(error)
    }
  }

  #takeIn(before: readonly Change[]): void {
    const changes: Notice[] = []
    for (const [key, json] of before) {
      if (!this.#queue.get(key)) changes.push([key, () => parse(json)])
      else {
        // A write of ours that is still on its way will replace the other process's, or build on it.
        this.#guard(() => {
          const old = this.#queue.rebase(key, () => parse(this.engine.get(key)))
          if (old) changes.push([key, () => old.value])
        })
      }
    }
    this.#announce(changes)
  }

  /** Every cache is right before the first listener runs, since it may read any table. */
  #announce(changes: Notice[]): void {
    const notices: (() => void)[] = []
    for (const [fullKey, before] of changes) {
      const name = tableOf(fullKey)
      const key = fullKey.slice(name.length + 1)
      this.#filters.get(name)?.add(key)
      for (const { cache, onChange } of this.#tables.get(name) ?? []) {
        cache?.delete(key)
        if (onChange) notices.push(() => onChange(key, before()))
      }
    }
    for (const notice of notices) this.#guard(notice)
  }

  /** One service's fault must not keep a change from the others. */
  #guard(work: () => void): void {
    try {
      work()
    } catch (error) {
      this.onListenerError(error)
    }
  }

  #unreadable(cause: unknown): unknown {
    const error = unreadable(this.engine.location, cause)
    if (error instanceof UnreadableStore) this.damage = error
    return error
  }

  async *#keyPages(space: string): AsyncGenerator<string[]> {
    await this.#queue.settle()
    const span = { gte: space, lt: `${space}\uffff`, values: false }
    for await (const page of this.engine.pages(span))
      yield page.map(([key]) => key.slice(space.length))
  }

  async *#iterate<T>(
    space: string,
    { prefix = '', after, before, limit, reverse }: Range,
    values: boolean,
    row: (key: string, json: string) => T,
  ): AsyncGenerator<T> {
    await this.#queue.settle()
    const span: Span = {
      ...(after !== undefined && after >= prefix ? { gt: space + after } : { gte: space + prefix }),
      lt: space + (before ?? `${prefix}\uffff`),
      limit,
      reverse,
      values,
    }
    try {
      for await (const page of this.engine.pages(span)) {
        for (const [key, json] of page) yield row(key.slice(space.length), json)
      }
    } catch (error) {
      throw this.#unreadable(error)
    }
  }
}

function parse(json: string | undefined): unknown {
  return json === undefined ? undefined : JSON.parse(json)
}

/** A key that belongs to no table is the engine's own. */
function rowsOf([key, json]: Entry): Row[] {
  // A garbled record would make the whole backup unreadable.
  JSON.parse(json)
  const table = tableOf(key)
  return table && !isPassingTable(table) ? [[table, key.slice(table.length + 1), json]] : []
}
