import { type Range, type Store, type Table, updateAlone } from './store.js'
import { UnsharedStore } from './unshared-store.js'

/** A store that leaves nothing behind. */
export class MemoryStore extends UnsharedStore implements Store {
  readonly fault = undefined
  readonly isCongested = false
  readonly #tables = new Map<string, Map<string, unknown>>()

  table<T>(name: string): Table<T> {
    const rows = (this.#tables.get(name) ?? new Map()) as Map<string, T>
    this.#tables.set(name, rows)
    const table: Table<T> = {
      get: (key) => rows.get(key),
      put: (key, value) => void rows.set(key, value),
      delete: (key) => void rows.delete(key),
      update: (key, change) => updateAlone(table, key, change),
      async *scan(range = {}) {
        for (const key of keysIn(rows, range)) {
          const value = rows.get(key)
          if (value !== undefined) yield [key, value]
        }
      },
      async *keys(range = {}) {
        yield* keysIn(rows, range)
      },
    }
    return table
  }

  async *snapshot(): AsyncGenerator<[table: string, key: string, json: string][]> {
    yield [...this.#tables].flatMap(([name, rows]) =>
      [...rows].map(([key, value]): [string, string, string] => [name, key, JSON.stringify(value)]),
    )
  }

  async purge(): Promise<void> {}

  async commit(): Promise<void> {}

  async close(): Promise<void> {}
}

function keysIn(rows: Map<string, unknown>, range: Range): string[] {
  const { prefix = '', after, before, limit, reverse } = range
  const keys = [...rows.keys()]
    .filter((key) => key.startsWith(prefix))
    .filter((key) => (after === undefined || key > after) && (before === undefined || key < before))
    .sort()
  return (reverse ? keys.reverse() : keys).slice(0, limit)
}
