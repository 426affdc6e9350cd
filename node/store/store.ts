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
  /** In key order. Never for the call path. */
  scan(range?: Range): AsyncGenerator<[string, T]>
  keys(range?: Range): AsyncGenerator<string>
}

/**
 * A write is seen by reads at once, and reaches the disk shortly after. Writes made with no `await`
 * between them are stored together or not at all, so services need no locks.
 */
export interface Store {
  /** Open each table once. `cached` is how many keys, present or absent, to keep in memory. */
  table<T>(name: string, options?: { cached?: number }): Table<T>
  /**
   * Resolves once the writes just made are durable. If it rejects, they are undone. Call it with
   * no `await` after the writes.
   */
  commit(): Promise<void>
  /** Every row as it is at one moment, a page at a time. Writes go on meanwhile. */
  snapshot(): AsyncGenerator<Row[]>
  /** Wipes from the disk what has been deleted or replaced. It takes as long as the store is large. */
  purge(): Promise<void>
  /** Why the last write failed, until one succeeds. */
  readonly fault: string | undefined
  /** The latest failure to read a record. */
  readonly damage?: Error | undefined
  /** The disk is far behind, so writes that can be spared should be. */
  readonly isCongested: boolean
  close(): Promise<void>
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
