import { ANONYMOUS } from '../../../protocol/address.js'
import { ACTIONS, type Action } from '../../../protocol/verdict.js'
import { pace } from '../../runtime/pace.js'
import type { Direction } from '../call-record.js'
import { type Block, FLAGS } from './block.js'
import { oneLine } from './column.js'

/** A call must meet all that is given. Addresses are canonical. */
export interface CallFilter {
  caller?: string | undefined
  callee?: string | undefined
  /** Inbound calls to this address, and outbound calls from it. */
  subscriber?: string | undefined
  source?: string | undefined
  /** Part of the caller, the callee or the source. */
  text?: string | undefined
  actions?: readonly Action[] | undefined
  direction?: Direction | undefined
  /** Withheld callers count as anonymous, so that no search can be used to guess one. */
  hidesWithheld?: boolean | undefined
}

/** Ids or time keys: from the one, and below the other. */
export interface Span {
  from: string
  below: string
}

type RowTest = (row: number) => boolean
/** Gives undefined for a block in which no row can pass. */
type Condition = (block: Block) => RowTest | undefined

/** The ids of the newest calls that match, newest first. */
export async function findIds(
  blocks: readonly Block[],
  filter: CallFilter,
  { from, below }: Span,
  limit: number,
): Promise<string[]> {
  const [conditions, rest] = [conditionsOf(filter), pace()]
  let ids: string[] = []
  for (const block of blocks) {
    if (block.last < (ids[limit - 1] ?? from)) break
    const rows = matching(block, conditions, block.countBelow(from), block.countBelow(below))
    if (rows.length > 0) {
      const found = rows.slice(-limit).map((row) => block.id(row))
      ids = ids.concat(found).sort().reverse().slice(0, limit)
    }
    await rest()
  }
  return ids
}

function matching(block: Block, conditions: Condition[], start: number, end: number): number[] {
  let rows: number[] | undefined
  for (const condition of conditions) {
    const test = start < end && rows?.length !== 0 && condition(block)
    if (!test) return []
    rows = rows?.filter(test) ?? rowsWhere(test, start, end)
  }
  return rows ?? rowsWhere(() => true, start, end)
}

function rowsWhere(test: RowTest, start: number, end: number): number[] {
  const rows: number[] = []
  for (let row = start; row < end; row++) if (test(row)) rows.push(row)
  return rows
}

/** The cheapest first, since the later ones are not asked about a block with no row left. */
function conditionsOf(filter: CallFilter): Condition[] {
  const { caller, callee, subscriber, source, text, actions, direction, hidesWithheld } = filter
  const outbound = flagged((flags) => (flags & FLAGS.outbound) !== 0)
  const inbound = flagged((flags) => (flags & FLAGS.outbound) === 0)
  const isHidden = (flags: number): boolean =>
    (flags & (FLAGS.outbound | FLAGS.withheld)) === FLAGS.withheld
  const shownCaller = (pattern: RegExp): Condition => {
    if (!hidesWithheld) return named('callers', pattern)
    const open = both(
      named('callers', pattern),
      flagged((flags) => !isHidden(flags)),
    )
    return `\n${ANONYMOUS}\n`.search(pattern) < 0 ? open : either(open, flagged(isHidden))
  }
  const wanted = ACTIONS.map((action) => actions?.includes(action))
  const part = text && partOfName(text)
  return [
    actions && flagged((flags) => wanted[flags & FLAGS.action] === true),
    direction && { inbound, outbound }[direction],
    source && named('sources', wholeName(source)),
    callee && named('callees', wholeName(callee)),
    subscriber &&
      either(
        both(named('callees', wholeName(subscriber)), inbound),
        both(named('callers', wholeName(subscriber)), outbound),
      ),
    caller && shownCaller(wholeName(caller)),
    part && either(shownCaller(part), either(named('callees', part), named('sources', part))),
  ].filter((condition) => typeof condition === 'function')
}

function flagged(test: (flags: number) => boolean): Condition {
  return ({ flags }) =>
    (row) =>
      test(flags[row] ?? 0)
}

function named(column: 'callers' | 'callees' | 'sources', pattern: RegExp): Condition {
  return (block) => {
    const { codes } = block[column]
    const found = block[column].find(pattern)
    return found && ((row) => found[codes[row] ?? 0] === 1)
  }
}

function both(one: Condition, other: Condition): Condition {
  return (block) => {
    const first = one(block)
    const second = first && other(block)
    return second && ((row) => first(row) && second(row))
  }
}

function either(one: Condition, other: Condition): Condition {
  return (block) => {
    const [first, second] = [one(block), other(block)]
    return first && second ? (row) => first(row) || second(row) : (first ?? second)
  }
}

function literal(text: string): string {
  return oneLine(text).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}

function wholeName(name: string): RegExp {
  return new RegExp(`\n${literal(name)}\n`, 'g')
}

/** Also finds a number as people write it: with spaces and brackets, or with a trunk prefix. */
function partOfName(text: string): RegExp {
  // Dots are left alone where they may be those of an IP address.
  const isNumber = /^\+?[\s()/-]*\d[\d\s()/-]*$|^(?:\+?1\.)?\d{3}\.\d{3}\.\d{4}$/.test(text)
  if (!isNumber) return new RegExp(literal(text), 'gi')
  const digits = text.replace(/[^\d+]/g, '')
  const [, prefix, rest] = /^(00|011|0)(\d{4,})$/.exec(digits) ?? []
  const plus = prefix === '0' ? '\\+\\d{1,3}' : '\\+'
  // The digits come first and the prefix is checked after, which is several times as fast.
  const number = rest ? `${rest}(?<=(?:${prefix}|${plus})${rest})` : literal(digits)
  return new RegExp(digits === text ? number : `${number}|${literal(text)}`, 'g')
}
