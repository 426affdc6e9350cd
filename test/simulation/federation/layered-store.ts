import { MemoryStore } from '../../../node/store/memory-store.js'

export type Rows = Map<string, Map<string, unknown>>

/** Starts with rows that many nodes share, which would not fit in memory a thousand times. */
export class LayeredStore extends MemoryStore {
  readonly own: Rows = new Map()

  constructor(private readonly shared: Rows) {
    super()
  }

  table(name: string) {
    const below = this.shared.get(name) ?? new Map()
    const rows = new Map()
    this.own.set(name, rows)
    const get = (key) => (rows.has(key) ? rows.get(key) : below.get(key))
    const keysIn = ({ prefix = '', limit = undefined } = {}) => {
      const keys = startingWith(below, prefix).filter((key) => !rows.has(key))
      for (const [key, value] of rows)
        if (value !== undefined && key.startsWith(prefix)) keys.push(key)
      return keys.sort().slice(0, limit)
    }
    return {
      get,
      put: (key, value) => void rows.set(key, value),
      delete: (key) => void rows.set(key, undefined),
      update: (key, change) => void rows.set(key, change(get(key))),
      async *keys(range) {
        for (const key of keysIn(range)) yield key
      },
      async *scan(range) {
        for (const key of keysIn(range)) yield [key, get(key)]
      },
    }
  }

  /** Of keys and JSON values, as a store holds them before compression. */
  get bytes() {
    let bytes = 0
    for (const [name, rows] of this.own) {
      for (const [key, value] of new Map([...(this.shared.get(name) ?? []), ...rows])) {
        if (value !== undefined) bytes += name.length + key.length + JSON.stringify(value).length
      }
    }
    return bytes
  }
}

const found = new WeakMap<object, Map<string, string[]>>()

/** Shared rows never change, so each search of them is made once. */
function startingWith(rows: Map<string, unknown>, prefix: string) {
  if (!found.has(rows)) found.set(rows, new Map())
  const searches = found.get(rows)
  if (!searches.has(prefix))
    searches.set(prefix, [...rows.keys()].filter((key) => key.startsWith(prefix)).sort())
  return searches.get(prefix)
}
