import { ANONYMOUS } from '../../protocol/address.js'
import type { Table } from '../store/store.js'

/** A row about one caller and one callee. */
export interface Pair {
  caller: string
  callee: string
  withheld: boolean
}

/** The rows of a callee, as that callee may see them. */
export async function exportPairs<Row extends Pair>(
  topic: string,
  table: Table<Row>,
  callee: string,
): Promise<Record<string, unknown>> {
  const rows: Row[] = []
  for await (const [, row] of table.scan({ prefix: `${callee} ` })) {
    rows.push({ ...row, caller: row.withheld ? ANONYMOUS : row.caller })
  }
  return rows.length > 0 ? { [topic]: rows } : {}
}

/** Deletes the rows with this person at either end, and gives their number. */
export async function erasePairs<Row extends Omit<Pair, 'withheld'>>(
  table: Table<Row>,
  address: string,
): Promise<number> {
  let erased = 0
  for await (const [key, { caller, callee }] of table.scan()) {
    if (caller !== address && callee !== address) continue
    table.delete(key)
    erased++
  }
  return erased
}
