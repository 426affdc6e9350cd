import { type Lifetime, readToken } from '../../../protocol/signed.js'
import { STAKE, type Stake, type StakeState, stakeId } from '../../../protocol/stake.js'
import { isoDate, isoTime, SECOND_MS } from '../../../protocol/time.js'
import type { Store, Table } from '../../store/store.js'

/** A stake that was forfeited at some time. Payer and payee each keep one of these. */
export interface Line {
  id: string
  timeMs: number
  payer: string
  payee: string
  amount: number
  state: StakeState
  /** How often the payee has changed its word. */
  seq: number
  /** The caller, and the signed stake. Both are gone once that person is erased. */
  caller?: string | undefined
  token?: string | undefined
}

/** The credits that count against one day's cap, and the highest cap that was signed for it. */
interface Day {
  sum: number
  cap: number
}

const UNUSED: Day = { sum: 0, cap: 0 }

/** What domains owe each other. It keeps no callee. */
export class StakeBook {
  readonly lines: Table<Line>
  readonly #days: Table<Day>

  constructor(store: Store) {
    this.lines = store.table('stake-lines')
    this.#days = store.table('stake-days')
  }

  day(line: Line): Day {
    return this.#days.get(dayKey(line)) ?? UNUSED
  }

  count(line: Line, credits: number, cap = 0): void {
    this.#days.update(dayKey(line), (day = UNUSED) => ({
      sum: day.sum + credits,
      cap: Math.max(day.cap, cap),
    }))
  }

  /** A month's lines in order of time, which is the same at both ends. */
  async ofMonth(month: string, domain?: string): Promise<Line[]> {
    const lines: Line[] = []
    for await (const [, line] of this.lines.scan({ prefix: `${month}-` })) {
      if (domain === undefined || line.payer === domain || line.payee === domain) lines.push(line)
    }
    return lines
  }

  /** Drops the days before one time, and the whole months before another. */
  async sweep(daysBeforeMs: number, linesBeforeMs: number): Promise<void> {
    for await (const key of this.#days.keys({ before: isoDate(daysBeforeMs) }))
      this.#days.delete(key)
    for await (const key of this.lines.keys({ before: monthOf(linesBeforeMs) }))
      this.lines.delete(key)
  }
}

/** The line that a stake would have, before anything has happened to it. */
export function lineFor(token: string, payer: string): { line: Line; claims: Stake & Lifetime } {
  const stake = readToken(STAKE, token)
  const { claims } = stake
  const { iat, aud: payee, sub: caller, amount } = claims
  const terms = { id: stakeId(stake), timeMs: iat * SECOND_MS, payer, payee, amount }
  return { line: { ...terms, state: 'returned', seq: 0, caller, token }, claims }
}

export function lineKey({ timeMs, id }: Line): string {
  return `${isoTime(timeMs)} ${id}`
}

export function monthOf(timeMs: number): string {
  return isoDate(timeMs).slice(0, 7)
}

function dayKey({ timeMs, payer, payee }: Line): string {
  return `${isoDate(timeMs)} ${payer} ${payee}`
}
