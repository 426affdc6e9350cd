import type { Range, Store, Table } from '../store/store.js'

const ROWS_PER_UPDATE = 500

/** Deletes the rows that are stale, and spares one that any process renews meanwhile. */
export async function dropStale<T>(
  table: Table<T>,
  isStale: (value: T) => boolean,
  range?: Range,
): Promise<void> {
  const unlessStale = (value: T | undefined): T | undefined =>
    value === undefined || isStale(value) ? undefined : value
  for await (const [key, value] of table.scan(range)) {
    if (isStale(value)) table.update(key, unlessStale)
  }
}

/**
 * Changes the rows that `picks` picks, many to one `Store.update`, for changes that also move a count.
 * `change` must read its row again. Gives how many were picked.
 */
export async function updateEach<Row>(
  store: Store,
  rows: AsyncIterable<Row>,
  { picks, change }: { picks?: (row: Row) => boolean; change: (row: Row) => void },
): Promise<number> {
  const due: Row[] = []
  let count = 0
  const changeDue = (): Promise<void> =>
    store.update(() => {
      for (const row of due.splice(0)) change(row)
    })
  for await (const row of rows) {
    if (picks && !picks(row)) continue
    count++
    if (due.push(row) === ROWS_PER_UPDATE) await changeDue()
  }
  if (due.length > 0) await changeDue()
  return count
}
