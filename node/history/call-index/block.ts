import { ACTIONS } from '../../../protocol/verdict.js'
import type { CallRecord } from '../call-record.js'
import { Column, oneLine, packColumn, type StoredColumn } from './column.js'

/** What a search can ask about a call. */
export interface Row {
  id: string
  flags: number
  caller: string
  callee: string
  source: string
}

/**
 * The bits of a row's flags. The lowest hold the action's place in `ACTIONS`: in monitor mode, that
 * of the action which the call would have got.
 */
export const FLAGS = {
  action: 0b111,
  outbound: 0b1000,
  withheld: 0b1_0000,
  monitored: 0b10_0000,
} as const

export interface StoredBlock {
  /** In base64, as the flags are. */
  ids: string
  flags: string
  callers: StoredColumn
  callees: StoredColumn
  sources: StoredColumn
}

const ID_BYTES = 16
const USUAL_CHARACTERS = 100

export function rowOf(record: CallRecord): Row {
  const { id, action, unmonitored, direction, withheld, caller, callee, source = '' } = record
  const flags =
    ACTIONS.indexOf(unmonitored ?? action) |
    (unmonitored && unmonitored !== action ? FLAGS.monitored : 0) |
    (direction === 'outbound' ? FLAGS.outbound : 0) |
    (withheld ? FLAGS.withheld : 0)
  return { id, flags, caller, callee, source: oneLine(source) }
}

export function packBlock(unsorted: readonly Row[]): StoredBlock {
  const rows = unsorted.toSorted((one, other) => (one.id < other.id ? -1 : 1))
  return {
    ids: Buffer.from(rows.map(({ id }) => id).join(''), 'hex').toString('base64'),
    flags: Buffer.from(rows.map(({ flags }) => flags)).toString('base64'),
    callers: packColumn(rows.map(({ caller }) => caller)),
    callees: packColumn(rows.map(({ callee }) => callee)),
    sources: packColumn(rows.map(({ source }) => source)),
  }
}

/** Some calls in order of their ids, column by column. It never changes. */
export class Block {
  readonly flags: Uint8Array
  readonly callers: Column
  readonly callees: Column
  readonly sources: Column
  readonly first: string
  readonly last: string
  readonly #ids: Buffer

  constructor(stored: StoredBlock) {
    // A copy, or this small buffer would keep all of Node's shared pool alive.
    this.flags = new Uint8Array(Buffer.from(stored.flags, 'base64'))
    this.#ids = Buffer.from(stored.ids, 'base64')
    this.callers = new Column(stored.callers)
    this.callees = new Column(stored.callees)
    this.sources = new Column(stored.sources)
    this.first = this.id(0)
    this.last = this.id(this.flags.length - 1)
  }

  /** Its calls, or more where their addresses are so long that they take the room of more. */
  get weight(): number {
    const characters =
      this.callers.text.length + this.callees.text.length + this.sources.text.length
    return Math.max(this.flags.length, characters / USUAL_CHARACTERS)
  }

  id(row: number): string {
    return this.#ids.toString('hex', row * ID_BYTES, (row + 1) * ID_BYTES)
  }

  /** How many rows have an id below this id or time key. */
  countBelow(key: string): number {
    if (key <= this.first) return 0
    let [low, high] = [0, this.flags.length]
    if (key > this.last) return high
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.id(middle) < key) low = middle + 1
      else high = middle
    }
    return low
  }

  rows(): Row[] {
    const name = (column: Column, row: number): string => column.name(column.codes[row] ?? 0)
    return Array.from(this.flags, (flags, row) => ({
      id: this.id(row),
      flags,
      caller: name(this.callers, row),
      callee: name(this.callees, row),
      source: name(this.sources, row),
    }))
  }
}
