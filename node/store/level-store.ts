import type { Level } from 'level'
import { LRUCache } from 'lru-cache'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { holding } from '../runtime/cache-size.js'
import { UnreadableStore, unreadable } from './damage.js'
import { compact, openLevel, PAGE } from './level-database.js'
import type { Range, Row, Store, Table } from './store.js'

const WRITE_BEHIND_MS = 200
const CONGESTED_WRITES = 100_000

/** Undefined stands for a key that is absent or deleted. */
type Slot = { value: unknown }

export async function openLevelStore(
  path: string,
  onFault: (error: unknown) => void,
  tuning?: Parameters<typeof openLevel>[1],
): Promise<Store> {
  return new LevelStore(await openLevel(path, tuning), onFault)
}

class LevelStore implements Store {
  fault: string | undefined
  damage: Error | undefined
  #pending = new Map<string, Slot>()
  #writing = new Map<string, Slot>()
  /** The write that will take what is pending. */
  #next: { done: Promise<void>; sync: boolean; doomed?: VouchlineError } | undefined
  #last: Promise<void> = Promise.resolve()
  #timer: NodeJS.Timeout | undefined
  readonly #caches: LRUCache<string, Slot>[] = []

  constructor(
    private readonly db: Level<string, string>,
    private readonly onFault: (error: unknown) => void,
  ) {}

  get isCongested(): boolean {
    return this.#pending.size > CONGESTED_WRITES
  }

  table<T>(name: string, { cached }: { cached?: number } = {}): Table<T> {
    const space = `${name}!`
    const cache = cached ? new LRUCache<string, Slot>(holding(cached)) : undefined
    if (cache) this.#caches.push(cache)
    const write = (key: string, value: T | undefined): void => {
      const slot = { value }
      cache?.set(key, slot)
      this.#pending.set(space + key, slot)
      this.#timer ??= setTimeout(() => void this.#settle(), WRITE_BEHIND_MS)
    }
    return {
      get: (key) => {
        let slot = cache?.get(key)
        if (!slot) {
          slot = this.#read(space + key)
          cache?.set(key, slot)
        }
        return slot.value as T | undefined
      },
      put: write,
      delete: (key) => write(key, undefined),
      scan: (range = {}) =>
        this.#iterate(space, range, true, (key, json): [string, T] => [key, JSON.parse(json)]),
      keys: (range = {}) => this.#iterate(space, range, false, (key) => key),
    }
  }

  commit(): Promise<void> {
    return this.#flush(true)
  }

  async *snapshot(): AsyncGenerator<Row[]> {
    await this.#settle()
    // An iterator sees the store as it was when the iterator was made.
    const iterator = this.db.iterator()
    try {
      for (let page = await iterator.nextv(PAGE); page.length > 0; ) {
        yield page.flatMap(([key, json]): Row[] => {
          // A garbled record would make the whole backup unreadable.
          JSON.parse(json)
          const end = key.indexOf('!')
          return end < 0 ? [] : [[key.slice(0, end), key.slice(end + 1), json]]
        })
        page = await iterator.nextv(PAGE)
      }
    } catch (error) {
      throw this.#unreadable(error)
    } finally {
      await iterator.close()
    }
  }

  async purge(): Promise<void> {
    await this.commit()
    for (const cache of this.#caches) cache.clear()
    await compact(this.db)
  }

  async close(): Promise<void> {
    await this.commit().catch(() => undefined)
    await this.db.close()
  }

  #read(key: string): Slot {
    const unwritten = this.#pending.get(key) ?? this.#writing.get(key)
    if (unwritten) return unwritten
    try {
      const json: string | undefined = this.db.getSync(key)
      return { value: json === undefined ? undefined : JSON.parse(json) }
    } catch (error) {
      throw this.#unreadable(error)
    }
  }

  #unreadable(cause: unknown): unknown {
    const error = unreadable(this.db.location, cause)
    if (error instanceof UnreadableStore) this.damage = error
    return error
  }

  async *#iterate<T>(
    space: string,
    { prefix = '', after, before, limit, reverse }: Range,
    values: boolean,
    row: (key: string, json: string) => T,
  ): AsyncGenerator<T> {
    await this.#settle()
    const iterator = this.db.iterator({
      ...(after !== undefined && after >= prefix ? { gt: space + after } : { gte: space + prefix }),
      lt: space + (before ?? `${prefix}\uffff`),
      limit,
      reverse,
      values,
    })
    try {
      for (let page = await iterator.nextv(PAGE); page.length > 0; ) {
        for (const [key, json] of page) yield row(key.slice(space.length), json)
        page = await iterator.nextv(PAGE)
      }
    } catch (error) {
      throw this.#unreadable(error)
    } finally {
      await iterator.close()
    }
  }

  /** Writes what is pending. A failure is the concern of whoever commits, and of `onFault`. */
  #settle(): Promise<void> {
    return this.#flush(false).catch(() => undefined)
  }

  #flush(sync: boolean): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = undefined
    if (!this.#next) {
      this.#next = { done: this.#last.then(() => this.#write()), sync }
      this.#last = this.#next.done.catch(() => undefined)
    }
    this.#next.sync ||= sync
    return this.#next.done
  }

  async #write(): Promise<void> {
    const { sync, doomed } = this.#next ?? {}
    this.#next = undefined
    if (doomed) throw this.#undo(doomed)
    if (this.#pending.size === 0) return
    this.#writing = this.#pending
    this.#pending = new Map()
    try {
      const batch = this.db.batch()
      for (const [key, { value }] of this.#writing) {
        if (value === undefined) batch.del(key)
        else batch.put(key, JSON.stringify(value))
      }
      await batch.write({ sync })
      this.fault = undefined
    } catch (cause) {
      if (this.fault === undefined) this.onFault(cause)
      this.fault = messageOf(cause)
      const why = "the store cannot be written, so nothing was changed; check the node's disk"
      throw this.#undo(new VouchlineError('unavailable', why, { cause }))
    } finally {
      this.#writing = new Map()
    }
  }

  /** Later writes may rest on the failed ones, so they fail too. */
  #undo(error: VouchlineError): VouchlineError {
    this.#pending.clear()
    for (const cache of this.#caches) cache.clear()
    if (this.#next) this.#next.doomed = error
    return error
  }
}
