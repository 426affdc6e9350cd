import { cellText } from '../../subscribers/importers/csv-layout.js'

/** Kamailio's accounting, where it goes to the log and not to a table. */
export const ACC_LOG = 'log'
export const ACC_LOG_LINE = /\bACC: (?:transaction answered|call missed): (.*)/
export const ACC_LOG_KEYS = [
  ...['timestamp', 'method', 'from_tag', 'call_id', 'code'],
  ...['src_user', 'src_domain', 'src_ip', 'dst_ouser', 'dst_user', 'dst_domain'],
]

const QUOTE = 34
const SPACE = 32

/**
 * Splits a row of CSV, or gives undefined where a quote stays open. A streaming CSV parser would
 * take the rows that follow a cut-off one into its open cell, and lose them.
 */
export function splitCells(text: string, delimiter: string): string[] | undefined {
  if (delimiter === ACC_LOG) return logCells(text)
  if (!text.includes('"')) return text.split(delimiter)
  const cells: string[] = []
  for (let start = 0; start <= text.length; ) {
    const first = afterSpaces(text, start)
    if (text.charCodeAt(first) === QUOTE) {
      const close = closingQuote(text, first + 1, delimiter)
      if (close < 0) return undefined
      cells.push(text.slice(first + 1, close).replaceAll('""', '"'))
      start = afterSpaces(text, close + 1) + 1
    } else {
      const found = text.indexOf(delimiter, start)
      const end = found < 0 ? text.length : found
      cells.push(text.slice(start, end))
      start = end + 1
    }
  }
  return cells
}

/** FreeSWITCH quotes every cell, but does not double the quotes in a caller's name. */
export function splitUnescaped(text: string, delimiter: string): string[] | undefined {
  const isQuoted = text.length > 1 && text.startsWith('"') && text.endsWith('"')
  return isQuoted ? text.slice(1, -1).split(`"${delimiter}"`) : undefined
}

/** A cell without padding, a spreadsheet's guards or a database's word for nothing. */
export function cellValue(cell: string | undefined): string {
  if (!cell) return ''
  const text = cellText(/[^ -~]/.test(cell) ? cell.normalize('NFKC').replaceAll('\0', '') : cell)
  return /^(?:null|NULL|<null>|\\N|n\/a|#?N\/A|NA|NaN|-)$/.test(text) ? '' : text
}

function afterSpaces(text: string, start: number): number {
  let at = start
  while (text.charCodeAt(at) === SPACE) at++
  return at
}

function closingQuote(text: string, start: number, delimiter: string): number {
  for (let at = text.indexOf('"', start); at >= 0; at = text.indexOf('"', at + 1)) {
    const next = afterSpaces(text, at + 1)
    if (text.charCodeAt(at + 1) === QUOTE) at++
    else if (next === text.length || text[next] === delimiter) return at
  }
  return -1
}

/** The other lines of the log come back empty. */
function logCells(line: string): string[] {
  const pairs = ACC_LOG_LINE.exec(line)?.[1]?.split(';') ?? []
  const cells = ACC_LOG_KEYS.map((key) =>
    pairs.find((pair) => pair.startsWith(`${key}=`))?.slice(key.length + 1),
  )
  return cells
    .slice(0, cells.findLastIndex((cell) => cell !== undefined) + 1)
    .map((cell) => cell ?? '')
}
