import { quote, VouchlineError } from '../../../protocol/errors.js'
import { ACC_LOG, ACC_LOG_KEYS, ACC_LOG_LINE, cellValue, splitCells } from './cells.js'
import { type Columns, findColumns, type Naming, NEEDED_FIELDS, plainTitle } from './columns.js'
import type { RecordFormat } from './options.js'
import { notText } from './text-file.js'
import { isTime } from './time-spellings.js'
import { isStatus } from './values.js'

/** How a file's rows are to be read. */
export interface Layout {
  format: RecordFormat
  delimiter: string
  columns: Columns
  /** The lines above the first record. */
  linesAbove: number
  header?: readonly string[] | undefined
  /** The fewest and the most cells that a row may have. */
  widths: readonly [number, number]
}

/** A file with no header, as a switch writes it. */
interface Template {
  format: RecordFormat
  titles: string
  /** Where settings add columns, so that rows of one file may differ. */
  widths?: [number, number]
  fewest: number
}

/** In one cell, or in a line that could not be split into cells. */
const NUMBER_IN_CELLS = /(?:^|["<])\+?\d{7,}(?:$|[">])/
const DELIMITERS = [',', ';', '\t', '|']
const ACC = `method from_tag to_tag callid sip_code sip_reason time src_user src_domain src_ip
  dst_ouser dst_user dst_domain`
const DIALLING = 'channel dstchannel lastapp lastdata start answer end duration billsec disposition'
const TEMPLATES: Template[] = [
  {
    format: 'asterisk',
    titles: `accountcode src dst dcontext clid ${DIALLING}`,
    widths: [16, 21],
    fewest: 16,
  },
  {
    format: 'asterisk-custom',
    titles: `clid src dst dcontext ${DIALLING} amaflags accountcode uniqueid`,
    fewest: 15,
  },
  {
    format: 'freeswitch',
    titles: `caller_id_name caller_id_number destination_number context start_stamp answer_stamp
      end_stamp duration billsec hangup_cause uuid bleg_uuid`,
    fewest: 12,
  },
  { format: 'kamailio-acc', titles: `id ${ACC}`, fewest: 8 },
  { format: 'kamailio-acc', titles: ACC, fewest: 7 },
  { format: 'kamailio-cdrs', titles: 'id start_time end_time duration', fewest: 4 },
  {
    format: 'vouchline',
    titles: 'time caller callee source status duration ended_by report',
    fewest: 8,
  },
]

/** Finds the layout from a file's first lines. */
export function detectLayout(lines: readonly string[], naming: Naming): Layout {
  if (lines.some((line) => ACC_LOG_LINE.test(line))) {
    const columns = findColumns(ACC_LOG_KEYS, new Map())
    const width = Math.max(...lines.map((line) => splitCells(line, ACC_LOG)?.length ?? 0))
    if (width <= (columns.caller ?? 0)) throw withoutParties('log_extra')
    const widths = [width, ACC_LOG_KEYS.length] as const
    return { format: 'kamailio-acc', delimiter: ACC_LOG, columns, linesAbove: 0, widths }
  }
  const tables = DELIMITERS.map((delimiter) => ({
    delimiter,
    rows: lines.map((line) => (splitCells(line, delimiter) ?? [line]).map(cellValue)),
  }))
  for (const find of [byHeader, byPositions, byTemplate]) {
    for (const { delimiter, rows } of tables) {
      const found = find(rows, naming)
      if (found) return { ...found, delimiter }
    }
  }
  if (lines.some((line) => line.includes('\0'))) throw notText('it is not a text file')
  const rows = tables.flatMap((table) => table.rows.slice(0, 20))
  throw unknownLayout(
    rows.reduce((a, b) => (filled(b) > filled(a) ? b : a), []),
    naming,
  )
}

type Found = Omit<Layout, 'delimiter'> | undefined

function byHeader(rows: string[][], naming: Naming): Found {
  const titled = [...naming].filter(([, where]) => typeof where === 'string')
  for (const [index, header] of rows.entries()) {
    if (header.some(isFullTime)) continue
    const columns = findColumns(header, naming)
    const wanted = [...NEEDED_FIELDS, ...titled.map(([field]) => field)]
    if (!wanted.every((field) => header[columns[field] ?? -1])) continue
    // Titles that are only pointed at by position could as well be a damaged row.
    if (wanted.every((field) => typeof naming.get(field) === 'number')) return undefined
    const widths = [header.findLastIndex(Boolean) + 1, header.length] as const
    const format = formatOf(header.map(plainTitle))
    return { format, columns, header, widths, linesAbove: index + 1 }
  }
  return undefined
}

function formatOf(titles: string[]): RecordFormat {
  const has = (...wanted: string[]): boolean => wanted.every((title) => titles.includes(title))
  if (has('method', 'callid', 'fromtag')) return 'kamailio-acc'
  if (has('channel', 'disposition')) return 'asterisk'
  if (has('destinationnumber', 'hangupcause')) return 'freeswitch'
  if (has('time', 'caller', 'callee', 'source', 'status', 'duration')) return 'vouchline'
  const isCdrs = titles.join().includes('starttime,endtime,duration') && !has('status')
  return isCdrs && (has('id') || has('srcuser')) ? 'kamailio-cdrs' : 'csv'
}

function byPositions(rows: string[][], naming: Naming): Found {
  const isPlaced = (field: (typeof NEEDED_FIELDS)[number]): boolean =>
    typeof naming.get(field) === 'number'
  if (!NEEDED_FIELDS.every(isPlaced)) return undefined
  if ([...naming.values()].some((where) => typeof where === 'string')) return undefined
  const columns = findColumns([], naming)
  const fewest = Math.max(...Object.values(columns).map((column) => column ?? 0)) + 1
  const fits = (row: string[]): boolean => row.length >= fewest && isTime(timeIn(row, columns))
  return headless(rows, fits, { format: 'csv', columns })
}

function byTemplate(rows: string[][], naming: Naming): Found {
  if ([...naming.values()].some((where) => typeof where === 'string')) return undefined
  for (const { format, titles, fewest, widths } of TEMPLATES) {
    const usual = findColumns(titles.split(/\s+/), new Map())
    const cell = (row: string[], column: number | undefined): string => row[column ?? -1] ?? ''
    const fits = (row: string[]): boolean =>
      row.length >= fewest &&
      isTime(cell(row, usual.time)) &&
      (usual.status === undefined
        ? /^\d+\.\d{3}$/.test(cell(row, usual.duration))
        : isStatus(cell(row, usual.status))) &&
      (usual.method === undefined
        ? /^\d/.test(cell(row, usual.duration))
        : /^[A-Z]{3,9}$/.test(cell(row, usual.method))) &&
      (usual.end === undefined || isTime(cell(row, usual.end)))
    const columns = findColumns(titles.split(/\s+/), naming)
    const found = headless(rows, fits, { format, columns })
    if (!found) continue
    if (columns.caller === undefined || columns.callee === undefined)
      throw withoutParties('cdr_extra')
    if (found.widths[1] <= columns.callee) throw withoutParties('db_extra')
    return {
      ...found,
      widths: widths ? [widths[0], Math.max(widths[1], found.widths[1])] : found.widths,
    }
  }
  return undefined
}

function headless(
  rows: string[][],
  fits: (row: string[]) => boolean,
  known: Pick<Layout, 'format' | 'columns'>,
): Found {
  const lengths = rows.filter(fits).map((row) => row.length)
  const width = lengths.sort((a, b) => a - b)[lengths.length >> 1]
  if (width === undefined) return undefined
  // A title or a header has no number in it, and a damaged record has.
  const linesAbove = rows.findIndex(
    (row) => fits(row) || row.some((cell) => NUMBER_IN_CELLS.test(cell)),
  )
  return { ...known, linesAbove, widths: [width, width] }
}

/** A row's time, with its date where that has a column of its own. */
export function timeIn(row: readonly string[], { time, date }: Columns): string {
  const text = cellValue(row[time ?? -1])
  const isClockOnly =
    date !== undefined && /^\d\d?[:.]\d\d(?:[:.]\d\d|\s|[ap]|$)(?!\.\d\d+ \d)/i.test(text)
  return isClockOnly ? `${cellValue(row[date])} ${text}` : text
}

function isFullTime(cell: string): boolean {
  return cell.length > 8 && isTime(cell)
}

function filled(row: string[]): number {
  return row.filter(Boolean).length
}

function withoutParties(parameter: string): VouchlineError {
  return new VouchlineError(
    'invalid-input',
    `these Kamailio records name no caller or callee; add src_user=$fU;dst_user=$rU to acc's ` +
      `${parameter}, or say where they stand with --columns, as in caller=5,callee=6`,
  )
}

function unknownLayout(widest: string[], naming: Naming): VouchlineError {
  const titles = widest.map(plainTitle)
  const columns = findColumns(widest, naming)
  const shown = widest.slice(0, 30).map(quote).join(', ')
  const refuse = (why: string): VouchlineError => new VouchlineError('invalid-input', why)
  for (const where of naming.values()) {
    if (typeof where === 'string' && !titles.includes(plainTitle(where))) {
      return refuse(`--columns: no column is titled ${quote(where)}; the file has ${shown}`)
    }
    if (typeof where === 'number' && where >= widest.length) {
      return refuse(`--columns: there is no column ${where + 1}; the file has ${shown}`)
    }
  }
  if (titles.includes('fromtag')) return withoutParties('db_extra')
  if (titles.join().endsWith('starttime,endtime,duration')) return withoutParties('cdr_extra')
  const missing = NEEDED_FIELDS.filter((field) => columns[field] === undefined)
  if (missing.length === 0)
    return refuse(`the column named as time holds no times; it has ${shown}`)
  return refuse(
    `found no column for ${missing.join(', ')} among ${shown}; name them by title or position, ` +
      `as in --columns ${missing.map((field, at) => `${field}=${at === 0 ? 'TITLE' : at + 1}`).join(',')}`,
  )
}
