import type { Options } from 'csv-parse'
import { parse } from 'csv-parse/sync'
import { dialString, SHORTEST_NUMBER } from '../../../protocol/phone-number.js'
import { type Columns, readHeader } from './csv-header.js'
import { isDate, isRuined, SURELY_NATIONAL } from './numbers.js'
import { digitCount, isPattern, splitPhoneField } from './phone-field.js'
import { refusal } from './reading.js'

export interface Layout extends Columns {
  delimiter: string
  /** The titles, where the table has them. */
  header?: string[]
  /** Rows before the data, blank lines not counted. */
  rowsAbove: number
  /** Its lines are entries with notes, which the reader of plain lists knows more forms of. */
  isPlainList?: boolean
}

const DELIMITERS = [',', ';', '\t', '|']
const SAMPLE_ROWS = 60
const MOST_COLUMNS = 1000

export function csvOptions(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: '\n',
    // So that a quote after ", " opens a cell. A tab is white space itself.
    ltrim: delimiter !== '\t',
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
  }
}

/** A cell without the marks that keep it text in a spreadsheet. */
export function cellText(cell: string | undefined = ''): string {
  const text = cell.trim()
  return /^="(.*)"$/.exec(text)?.[1] ?? text.replace(/^'(?=\P{L}|true$|false$)/iu, '')
}

export function holdsNumber(cell: string): boolean {
  if (isRuined(cell)) return !cell.startsWith('-') && /e|\d{7}|(?:,\d{3}){3}/i.test(cell)
  const [first = ''] = splitPhoneField(cell.slice(0, 200))
  const digits = dialString(first.replace(/^tel:| ?(?:x|ext\.?) ?\d+$/gi, ''))
  const isOther = isDate(first) || isPattern(first) || /^-?\d+\.\d\d?$/.test(first)
  return digits !== undefined && digitCount(digits) >= SHORTEST_NUMBER && !isOther
}

/** Finds the separator and the columns in the first part of a file, if it is a table at all. */
export function findLayout(head: string): Layout | undefined {
  const declared = /^\s*"?sep=([^\n"])/i.exec(head)?.[1]
  // Separators in the note of a plain list's line would pass for columns.
  const uncommented = head.replace(
    /^([^,;\t|"#\r\n\u2028\u2029]{1,400}) #.*$/gm,
    (line, start: string) => {
      const [entry = ''] = start.trim().split(' until=')
      return /^\+\d+$/.test(entry) || holdsNumber(entry) || isPattern(entry) ? entry : line
    },
  )
  const samples = (declared ? [declared] : DELIMITERS).map((delimiter) => {
    const options = { ...csvOptions(delimiter), to: SAMPLE_ROWS, skip_records_with_error: true }
    const rows: string[][] = parse(uncommented, options)
    return { delimiter, rows: rows.map((row) => row.slice(0, MOST_COLUMNS).map(cellText)) }
  })
  // The right separator splits the most rows, and ties go to the one that makes more cells.
  const splits = ({ rows }: Sample): number =>
    rows.reduce((sum, { length }) => sum + (length > 1 ? MOST_COLUMNS + length : 0), 0)
  samples.sort((one, other) => splits(other) - splits(one))

  const headed = samples.flatMap((sample) => headedLayout(sample) ?? [])
  headed.sort((one, other) => (other.header?.length ?? 0) - (one.header?.length ?? 0))
  return (
    headed[0] ??
    samples.reduce<Layout | undefined>((found, each) => found ?? bareLayout(each), undefined)
  )
}

interface Sample {
  delimiter: string
  rows: string[][]
}

function isComment([first = '']: string[]): boolean {
  return /^(?:#.|\/\/|sep=)/i.test(first)
}

/** With the wrong separator a whole line is one cell, so cells are split further. */
function isData(row: string[]): boolean {
  const cells = row.flatMap((cell) => [cell, ...cell.split(/[,;\t|]/, 50).map(cellText)])
  const [, first = ''] = cells
  return cells.some(holdsNumber) || /^\+\d+$/.test(first) || (isPattern(first) && !/\s/.test(first))
}

/** A title can name phones too, so the header is the fullest such row above the first number. */
function headedLayout({ delimiter, rows }: Sample): Layout | undefined {
  const filled = (row: string[] = []): number => row.filter(Boolean).length
  let best: Layout | undefined
  for (const [index, row] of rows.entries()) {
    if (isComment(row)) continue
    if (isData(row) || (best && row.some(isPattern))) break
    const columns = readHeader(row)
    if (filled(row) > filled(best?.header) && filled(best?.header) === 1) best = undefined
    if (columns && filled(row) >= filled(best?.header)) {
      best = { ...columns, delimiter, header: row, rowsAbove: index + 1 }
    }
  }
  // A lone title above lines with several cells says nothing about their order.
  const isLone = filled(best?.header) === 1
  const below = rows.slice(best?.rowsAbove).filter((row) => !isComment(row))
  const isSplitOtherwise = below.some(([cell = '']) =>
    /\p{L}.*[,;\t|]|[,;\t|].*\p{L}{2}/u.test(cell.slice(0, 200)),
  )
  return isLone && (isSplitOtherwise || below.some((row) => filled(row) > 1)) ? undefined : best
}

/** Long enough for a number, and no Unix time. */
function isWhole(cell: string): boolean {
  return digitCount(cell) >= SURELY_NATIONAL && !/^1\d{9}(?:\d{3})?$/.test(cell)
}

function bareLayout({ delimiter, rows }: Sample): Layout | undefined {
  const data = rows.filter((row) => !isComment(row) && row.some(Boolean))
  const numbered = data.filter((row) => row.some(holdsNumber))
  const width = Math.max(0, ...numbered.map((row) => row.length))
  const columns = Array.from({ length: width }, (_, index) => index)
  const phones = columns.filter(
    (column) =>
      2 * numbered.filter((row) => holdsNumber(row[column] ?? '')).length > numbered.length,
  )
  const entries = data.filter(
    ([first = '']) =>
      holdsNumber(first) || isPattern(first) || /^[+(\d][^\p{L}]{6,}[#;,\t]/u.test(first),
  )
  const [phone] = phones
  if (phone === undefined) return undefined
  const isFirst = phone === 0 || 2 * entries.length > data.length
  // Bare digits in front of a later column of whole numbers are as likely to be an account.
  const isAccountLike =
    numbered.every(([first = '']) => /^[1-9]\d+$/.test(first)) &&
    phones.some((column) => column > 1 && numbered.some((row) => isWhole(row[column] ?? '')))
  if (phones.length > 1 && (!isFirst || isAccountLike)) {
    const which = phones.slice(0, 5).map((column) => column + 1)
    const cure = 'add a header that calls the right ones "phone"'
    throw refusal(`columns ${which.join(' and ')} all hold numbers; ${cure}`)
  }
  const needsTable = (row: string[]): boolean =>
    row.some((cell) => cell.includes('\n')) ||
    row[0]?.includes(':::') === true ||
    (row.length > 1 && (delimiter === '|' || splitPhoneField(row[0] ?? '').length > 1))
  const column = isFirst ? 0 : phone
  // A count or a date is no remark.
  const isText = (other: number): boolean =>
    other !== column && numbered.some((row) => /\p{L}/u.test(row[other] ?? ''))
  return {
    format: 'csv',
    delimiter,
    rowsAbove: 0,
    phones: [column],
    names: [],
    remarks: columns.filter(isText),
    isPlainList: isFirst && (phone > 0 || phones.length > 1 || !numbered.some(needsTable)),
  }
}
