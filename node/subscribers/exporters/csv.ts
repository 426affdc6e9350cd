import { stringify } from 'csv-stringify/sync'
import type { ListedEntry } from '../lists.js'

/** Without the byte-order mark, Excel reads UTF-8 as the local code page. */
export const CSV_HEADER = '\ufeffentry,note,expires\r\n'

export function formatCsvRows(entries: readonly ListedEntry[]): string {
  const rows = entries.map(({ entry, note = '', expiresAt = '' }) =>
    [entry, note, expiresAt].map(asText),
  )
  return stringify(rows, { record_delimiter: 'windows', quoted_match: /[;\t|]/ })
}

/** Quotes do not stop a spreadsheet from evaluating a cell; an apostrophe in front does. */
export function asText(cell: string): string {
  return /^(?:\P{L}|true$|false$)/iu.test(cell) ? `'${cell}` : cell
}
