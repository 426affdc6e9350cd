import { CsvError, parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import { z } from 'zod'
import { at, VouchlineError } from '../../../protocol/errors.js'
import { conform } from '../../../protocol/schema.js'
import { STAKE_STATES } from '../../../protocol/stake.js'
import { decodeText } from '../../../protocol/text.js'
import { asText } from '../../subscribers/exporters/csv.js'
import { cellText, csvOptions } from '../../subscribers/importers/csv-layout.js'
import type { Entry, StatementLine } from './statement.js'

export const MOST_STATEMENT_BYTES = 8 * 1024 * 1024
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

/** Reads a statement, also after a spreadsheet has saved it again. */
export function readStatement(bytes: Buffer, domains: readonly [string, string]): Entry[] {
  const [header, ...rows] = cellsOf(decodeText(bytes).text)
  const titles = header?.record.map(plain) ?? []
  const missing = NEEDED.find((title) => !titles.includes(title))
  if (missing) throw invalid(`it has no column "${missing}"; ${CURE}`)
  const seen = new Set<string>()
  return rows.map(({ record, info }) =>
    at(`line ${info.lines}`, () => {
      const cells = NEEDED.map((title) => [title, plain(record[titles.indexOf(title)] ?? '')])
      const entry = conform(row, Object.fromEntries(cells))
      if (!domains.every((domain) => domain === entry.payer || domain === entry.payee))
        throw invalid(`this stake is not between ${domains.join(' and ')}`)
      if (seen.has(entry.id)) throw invalid(`the stake ${entry.id} is listed twice`)
      seen.add(entry.id)
      return entry
    }),
  )
}

function cellsOf(text: string): { record: string[]; info: { lines: number } }[] {
  const hint = /^"?sep=.*/i.exec(text)?.[0] ?? ''
  const body = text.slice(hint.length)
  try {
    const rows: unknown = parse(body, {
      ...csvOptions(/[,;\t|]/.exec(body.trimStart())?.[0] ?? ','),
      info: true,
      skip_records_with_empty_values: true,
      max_record_size: 4096,
    })
    // The library's types do not follow `info`.
    return rows as { record: string[]; info: { lines: number } }[]
  } catch (error) {
    if (error instanceof CsvError) throw invalid(`line ${error.lines}: it is not CSV; ${CURE}`)
    throw error
  }
}

function plain(cell: string): string {
  return cellText(cell).toLowerCase()
}

function invalid(why: string): VouchlineError {
  return new VouchlineError('invalid-input', why)
}
