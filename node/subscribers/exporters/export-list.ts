import { formatListLine } from '../importers/plain-list.js'
import type { ListedEntry } from '../lists.js'
import { CSV_HEADER, formatCsvRows } from './csv.js'
import { formatVcard } from './vcard.js'

export const EXPORT_FORMATS = ['text', 'csv', 'vcard'] as const
export type ExportFormat = (typeof EXPORT_FORMATS)[number]

export const EXPORT_FILES: Record<ExportFormat, { type: string; extension: string }> = {
  text: { type: 'text/plain', extension: 'txt' },
  csv: { type: 'text/csv', extension: 'csv' },
  vcard: { type: 'text/vcard', extension: 'vcf' },
}

export interface ExportOptions {
  format: ExportFormat
  /** Notes and expiry in the text format. The others always have them. */
  details?: boolean | undefined
}

type ReadPage = (
  after: string | undefined,
) => Promise<{ entries: ListedEntry[]; next?: string | undefined }>

export async function* allPages(readPage: ReadPage): AsyncGenerator<ListedEntry[]> {
  let after: string | undefined
  do {
    const page = await readPage(after)
    yield page.entries
    after = page.next
  } while (after !== undefined)
}

/** A list as a file, a page at a time, so that its size does not matter. */
export async function* exportList(
  readPage: ReadPage,
  { format, details }: ExportOptions,
): AsyncGenerator<string> {
  let header = format === 'csv' ? CSV_HEADER : ''
  for await (const entries of allPages(readPage)) {
    if (format === 'csv') yield header + formatCsvRows(entries)
    else if (format === 'vcard') yield entries.map(formatVcard).join('')
    else yield entries.map((each) => `${details ? formatListLine(each) : each.entry}\n`).join('')
    header = ''
  }
}
