import { hash } from 'node:crypto'
import { z } from 'zod'
import { NOTICE_WITHIN_MS, STAKE_STATES } from '../../../protocol/stake.js'
import { isoTime } from '../../../protocol/time.js'
import type { Line } from './book.js'

export const month = z.string().regex(/^2\d{3}-(?:0[1-9]|1[0-2])$/, 'write it as 2031-01')

const statementLine = z.object({
  id: z.string(),
  time: z.string(),
  payer: z.string(),
  payee: z.string(),
  caller: z.string().optional(),
  amount: z.int(),
  state: z.enum(STAKE_STATES),
  /** The signed stake, which anyone with the payer's certificate can check. */
  stake: z.string().optional(),
})
export type StatementLine = z.infer<typeof statementLine>

export const account = z.object({
  /** The other domain. */
  domain: z.string(),
  receivable: z.int(),
  payable: z.int(),
  /** Above zero, the other domain owes this one. */
  balance: z.int(),
  disputed: z.int(),
  /** The lines that the other domain has yet to hear of. */
  unsent: z.int(),
  /** The same at both domains when they agree on what is owed. */
  fingerprint: z.string(),
})
export type Account = z.infer<typeof account>

export const period = z.object({
  month: z.string(),
  /** Until then, reports and withdrawals can change the month. */
  finalAt: z.string(),
})

export const accounts = period.extend({ accounts: z.array(account) })
export type Accounts = z.infer<typeof accounts>
export const statement = period.extend({ ...account.shape, lines: z.array(statementLine) })
export type Statement = z.infer<typeof statement>

const entry = statementLine.pick({ payer: true, payee: true, amount: true, state: true })
export type Entry = z.infer<typeof entry> & { id: string }

export const comparison = z.object({
  domain: z.string(),
  month: z.string(),
  agrees: z.boolean(),
  /** What the other domain owes this one, by each statement. */
  balance: z.object({ ours: z.int(), theirs: z.int() }),
  differences: z.array(
    z.object({ id: z.string(), ours: entry.optional(), theirs: entry.optional() }),
  ),
})
export type Comparison = z.infer<typeof comparison>

export function periodOf(name: string): z.infer<typeof period> {
  const [year = 0, number = 0] = name.split('-').map(Number)
  return { month: name, finalAt: isoTime(Date.UTC(year, number) + NOTICE_WITHIN_MS) }
}

export function accountOf(domain: string, lines: readonly Line[], unsent: number): Account {
  const owed = lines.filter(({ state }) => state === 'forfeited')
  const balance = balanceOf(domain, lines)
  const payable = sum(owed.filter(({ payee }) => payee === domain))
  return {
    domain,
    receivable: balance + payable,
    payable,
    balance,
    disputed: sum(lines.filter(({ state }) => state === 'disputed')),
    unsent,
    fingerprint: hash('sha256', owed.map(termsOf).join('\n')).slice(0, 16),
  }
}

export function describeLine(line: Line): StatementLine {
  const { id, timeMs, payer, payee, caller, amount, state, token } = line
  return { id, time: isoTime(timeMs), payer, payee, caller, amount, state, stake: token }
}

/** Lines differ where one side counts a stake as owed and the other does not, or on other terms. */
export function compare(ours: Statement, theirs: readonly Entry[]): Comparison {
  const sides = [ours.lines, theirs].map((lines) => new Map(lines.map((each) => [each.id, each])))
  const ids = new Set(sides.flatMap((side) => [...side.keys()]))
  const differences = [...ids].flatMap((id) => {
    const [one, other] = sides.map((side) => side.get(id))
    const [owedHere, owedThere] = [one, other].map((each) =>
      each?.state === 'forfeited' ? termsOf(each) : undefined,
    )
    if (owedHere === owedThere) return []
    return [{ id, ours: one && entry.parse(one), theirs: other && entry.parse(other) }]
  })
  return {
    domain: ours.domain,
    month: ours.month,
    agrees: differences.length === 0,
    balance: { ours: ours.balance, theirs: balanceOf(ours.domain, theirs) },
    differences,
  }
}

function balanceOf(domain: string, lines: readonly Entry[]): number {
  const owed = lines.filter(({ state }) => state === 'forfeited')
  return (
    sum(owed.filter(({ payer }) => payer === domain)) -
    sum(owed.filter(({ payee }) => payee === domain))
  )
}

function termsOf({ id, payer, payee, amount }: Entry): string {
  return `${id} ${payer} ${payee} ${amount}`
}

function sum(lines: readonly Entry[]): number {
  return lines.reduce((total, { amount }) => total + amount, 0)
}
