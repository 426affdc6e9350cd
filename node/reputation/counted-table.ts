import { clear, type Range, type Store, type Table } from '../store/store.js'
import type { Sighting } from './ledger.js'

/**
 * Opinions that count in the ledger. Processes that share a store share the opinions, and each keeps
 * its own ledger. Beside it, it notes what it has counted, so that a row counts once however it came.
 */
export class CountedTable<T extends Sighting> {
  readonly #rows: Table<T>
  readonly #counted: Table<Sighting>
  #isFollowing = false

  constructor(
    store: Store,
    name: string,
    private readonly enter: (sighting: Sighting, by: 1 | -1) => void,
  ) {
    const onChange = (key: string): void => {
      if (this.#isFollowing) this.#recount(key)
    }
    this.#rows = store.table(name, { onChange })
    this.#counted = store.table(`local-${name}`, { onChange })
  }

  get(key: string): T | undefined {
    return this.#rows.get(key)
  }

  scan(range?: Range): AsyncGenerator<[string, T]> {
    return this.#rows.scan(range)
  }

  keys(): AsyncGenerator<string> {
    return this.#rows.keys()
  }

  /** Undefined takes the opinion back. As for `Table.update`, `change` must be pure. */
  update(key: string, change: (old: T | undefined) => T | undefined): void {
    const before = this.#rows.get(key)
    this.#rows.update(key, change)
    if (this.#isFollowing) this.#recount(key)
    else this.#replace(before, this.#rows.get(key))
  }

  /** Counts what changed while this process was away, and from now on each change as it comes. */
  async follow(): Promise<void> {
    this.#isFollowing = true
    for (const table of [this.#counted, this.#rows]) {
      for await (const key of table.keys()) this.#recount(key)
    }
  }

  /** Drops the notes, and leaves the ledger as it is. */
  async unfollow(): Promise<void> {
    this.#isFollowing = false
    await clear(this.#counted, {})
  }

  #recount(key: string): void {
    const row = this.#rows.get(key)
    if (!this.#replace(this.#counted.get(key), row)) return
    if (row) this.#counted.put(key, row)
    else this.#counted.delete(key)
  }

  /** Gives whether that changed the ledger. */
  #replace(before: Sighting | undefined, after: Sighting | undefined): boolean {
    if (FIELDS.every((field) => before?.[field] === after?.[field])) return false
    if (before) this.enter(before, -1)
    if (after) this.enter(after, 1)
    return true
  }
}

const FIELDS = ['caller', 'timeMs', 'vouchedBy', 'signer', 'attested'] as const
