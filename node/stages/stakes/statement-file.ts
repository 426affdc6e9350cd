import { CsvError, parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import { z } from 'zod'
import { at, VouchlineError } from '../../../protocol/errors.js'
import { conform } from '../../../protocol/schema.js'
import { STAKE_STATES } from '../../../protocol/stake.js'
import { decodeText } from '../../../protocol/text.js'
import { asText } from '../../subscribers/exporters/csv.js'
import { cellText, csvOptions } from '../../subscribers/importers/csv-layout.js'
import { countLineEnds } from '../../subscribers/importers/reading.js'
import { type Entry, month, type StatementLine } from './statement.js'

export const MOST_STATEMENT_BYTES = 8 * 1024 * 1024
const MOST_LINES_ABOVE = 20
const MOST_UNEVEN_ROWS = 1000
/** More stakes than fit the largest file. */
const MOST_LINES = 200_000
const COLUMNS = ['id', 'time', 'payer', 'payee', 'caller', 'amount', 'state']
const CURE = 'pass the CSV that "vouchline stake statement --csv" wrote at the other domain'

const row = z.object({
  id: z.string().regex(/^s[\da-f]{24}$/, 'it is no id of a stake'),
  payer: z.string().min(1).max(253),
  payee: z.string().min(1).max(253),
  amount: z
    .string()
    .regex(/^\d{1,7}(?:[.,]00?)?$/, 'it is no whole number of credits')
    .transform((text) => Number.parseInt(text, 10)),
  state: z.enum(STAKE_STATES),
})
const NEEDED = Object.keys(row.shape)

/** With a byte-order mark, for Excel. Only the amount is a number to a spreadsheet. */
export function formatStatement(lines: readonly StatementLine[]): string {
  const rows = lines.map(({ id, time, payer, payee, caller = '', amount, state }) => [
    ...[id, time, payer, payee, caller].map(asText),
    amount,
    state,
  ])
  const options = { bom: true, record_delimiter: 'windows', quoted_match: /[;\t|]/ } as const
  return stringify([COLUMNS, ...rows], options)
}

/**
 * Reads a statement, also after a spreadsheet has saved it again with a title or a total. `month`
 * is that of its first line, unless the spreadsheet has rewritten the times.
 */
export function readStatement(
  bytes: Buffer,
  domains: readonly [string, string],
): { entries: Entry[]; month: string | undefined } {
  const { titles, rows } = tableOf(decodeText(bytes).text)
  const cell = (record: string[], title: string): string =>
    plain(record[titles.indexOf(title)] ?? '')
  const lines = rows.filter(({ record }) =>
    ['payer', 'payee', 'state'].some((title) => cell(record, title) !== ''),
  )
  const seen = new Set<string>()
  const entries = lines.map(({ record, line }) =>
    at(`line ${line}`, () => {
      const cells = NEEDED.map((title) => [title, cell(record, title)])
      const entry = conform(row, Object.fromEntries(cells))
      if (!domains.every((domain) => domain === entry.payer || domain === entry.payee))
        throw invalid(`this stake is not between ${domains.join(' and ')}`)
      if (seen.has(entry.id)) throw invalid(`the stake ${entry.id} is listed twice`)
      seen.add(entry.id)
      return entry
    }),
  )
  const firstTime = cell(lines[0]?.record ?? [], 'time')
  return { entries, month: month.safeParse(firstTime.slice(0, 7)).data }
}

function tableOf(text: string): { titles: string[]; rows: { record: string[]; line: number }[] } {
  if (countLineEnds(text) > MOST_LINES) throw invalid(`it has over ${MOST_LINES} lines; ${CURE}`)
  const top = text.split('\n', MOST_LINES_ABOVE)
  const above = top.findIndex((line) =>
    [/\bpayer\b/i, /\bpayee\b/i].every((title) => title.test(line.slice(0, 500))),
  )
  if (above < 0) throw invalid(`it has no columns "payer" and "payee"; ${CURE}`)
  const rows: { record: string[]; line: number }[] = []
  try {
    parse(text.slice(top.slice(0, above).reduce((sum, line) => sum + line.length + 1, 0)), {
      ...csvOptions(/[,;\t|]/.exec(top[above] ?? '')?.[0] ?? ','),
      max_record_size: 4096,
      on_record(record: string[], { lines, invalid_field_length: uneven }) {
        // The library makes an error for each such row, at a hundred times the cost of a good one.
        if (uneven > MOST_UNEVEN_ROWS)
          throw invalid(
            `over ${MOST_UNEVEN_ROWS} rows have more or fewer cells than the header; ${CURE}`,
          )
        rows.push({ record, line: above + lines })
        return null
      },
    })
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    throw invalid(`line ${above + Number(error.lines)}: it is not CSV; ${CURE}`)
  }
  const titles = rows.shift()?.record.map(plain) ?? []
  const missing = NEEDED.find((title) => !titles.includes(title))
  if (missing) throw invalid(`it has no column "${missing}"; ${CURE}`)
  return { titles, rows }
}

function plain(cell: string): string {
  return cellText(cell).toLowerCase()
}

function invalid(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}
