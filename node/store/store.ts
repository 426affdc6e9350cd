export interface Range {
  prefix?: string
  /** Only keys greater than this one. */
  after?: string | undefined
  /** Only keys less than this one. */
  before?: string | undefined
  limit?: number
  reverse?: boolean
}

export type Row = [table: string, key: string, json: string]

/** The version of what the tables hold, whatever engine holds them. */
export const STORE_FORMAT = 1

/** JSON values by ASCII key. A value is never changed after it is put or got. */
export interface Table<T> {
  get(key: string): T | undefined
  put(key: string, value: T): void
  delete(key: string): void
  /**
   * Puts what `change` makes of the value; undefined deletes it, and the same value writes nothing.
   * If another process writes the key first, `change` runs again on that value, so it must be pure.
   */
  update(key: string, change: (old: T | undefined) => T | undefined): void
  /** In key order. Never for the call path. */
  scan(range?: Range): AsyncGenerator<[string, T]>
  keys(range?: Range): AsyncGenerator<string>
}

export interface TableOptions<T> {
  /** How many keys, present or absent, to keep in memory. */
  cached?: number
  /**
   * Hears of each key that changed from outside: another process wrote it, or a write of ours failed
   * and was undone. `get` gives the new value already, and gave `before` until now.
   */
  onChange?: ((key: string, before: T | undefined) => void) | undefined
}

/**
 * A write is seen by reads at once, and reaches the disk shortly after. Writes made with no `await`
 * between them are stored together or not at all, so services need no locks. Where processes share
 * the store, the last write of a key wins, and local tables (local-tables.ts) stay apart.
 */
export interface Store {
  /** Open each table once. */
  table<T>(name: string, options?: TableOptions<T>): Table<T>
  /**
   * Resolves once the writes just made are durable. If it rejects, they are undone. Call it with
   * no `await` after the writes.
   */
  commit(): Promise<void>
  /** Sends what is pending on its way now, as would happen shortly. It never rejects. */
  flush(): Promise<void>
  /**
   * Runs `work` once and commits, with no other process's write between its reads and its writes.
   * It must not await, and should refuse before it writes: a throw undoes nothing. In a shared
   * store it runs a little later, and not at all while the database is out of reach.
   */
  update<T>(work: () => T): Promise<T>
  /** Whether other processes may write to it too. */
  readonly isShared: boolean
  /** False while what other processes committed over 2 s ago may be missing here. */
  readonly isCurrent: boolean
  /**
   * Gives true once all that other processes had committed before this call can be read here, and
   * false if that is not sure in time. It asks the database, so it is not for ordinary calls.
   */
  catchUp(withinMs: number): Promise<boolean>
  /** Every row as it is at one moment, a page at a time. Writes go on meanwhile. */
  snapshot(): AsyncGenerator<Row[]>
  /** Wipes from the disk what has been deleted or replaced. It takes as long as the store is large. */
  purge(): Promise<void>
  /** Why it cannot be written now. */
  readonly fault: string | undefined
  /** The latest failure to read a record. */
  readonly damage?: Error | undefined
  /** The disk is far behind, so writes that can be spared should be. */
  readonly isCongested: boolean
  close(): Promise<void>
}

/** `Table.update` where no other process writes. */
export function updateAlone<T>(
  table: Pick<Table<T>, 'get' | 'put' | 'delete'>,
  key: string,
  change: (old: T | undefined) => T | undefined,
): void {
  const old = table.get(key)
  const value = change(old)
  if (value === old) return
  if (value === undefined) table.delete(key)
  else table.put(key, value)
}

/** A time as a key part that sorts. */
export function timeKey(timeMs: number): string {
  return Math.max(0, Math.floor(timeMs)).toString(16).padStart(12, '0')
}

/** Deletes every key in a range. */
export async function clear<T>(table: Table<T>, range: Range): Promise<void> {
  for await (const key of table.keys(range)) table.delete(key)
}

/** Deletes the rows that match, and gives how many they were. */
export async function deleteWhere<T>(
  table: Table<T>,
  matches: (key: string, value: T) => boolean,
  range?: Range,
): Promise<number> {
  let count = 0
  for await (const [key, value] of table.scan(range)) {
    if (!matches(key, value)) continue
    table.delete(key)
    count++
  }
  return count
}
