import type { Locale } from '../../../protocol/address.js'
import { quote } from '../../../protocol/errors.js'
import { E164_DIGITS } from '../../../protocol/number-ranges.js'
import { dialString, SHORTEST_NUMBER } from '../../../protocol/phone-number.js'
import { parseExpiry } from '../expiry.js'
import { type ListedEntry, LONGEST_NOTE, type NewEntry } from '../lists.js'
import { isDate, readEntry } from './numbers.js'
import { eachLine, oneLine, type Reading, refusal } from './reading.js'

const LONGEST_LINE = 2048
/** A cell in quotes, perhaps as the formula with which a spreadsheet keeps a number text. */
const QUOTED_CELL = /^=?["“]((?:[^"”]|"")*)["”]\s*/
/** In a URI, a semicolon before `name=` or a known flag starts a parameter and not a note. */
const URI_CELL =
  /^(?:<[^>]*>|(?:sips?|tel):(?:[^@,\s#]*@)?[^;,\t#]*(?:;(?:[\w-]+=[^;,\s]*|npdi|lr)(?![^;,\s]))*)\s*/i

export function readPlainList({ pieces, locale, nowMs, take }: Reading): Promise<void> {
  return eachLine(pieces, (text, line) => take(line, () => readListLine(text, locale, nowMs)))
}

/**
 * Reads one line: an entry, perhaps `until=TIME`, and perhaps a note after `#`, `;`, `,` or a tab.
 * Gives undefined for a blank line or a comment.
 */
export function readListLine(raw: string, locale: Locale, nowMs: number): NewEntry | undefined {
  if (raw.length > LONGEST_LINE) throw refusal(`the line is over ${LONGEST_LINE} characters`)
  const line = raw.replace(/^[\s;,]+/, '').trimEnd()
  if (/^(?:$|["']?#|\/\/|sep=.$|[";,\s]+$)/.test(line)) return undefined

  const quoted = QUOTED_CELL.exec(line)
  const cell = quoted ?? URI_CELL.exec(line) ?? /^[^;,\t#]*/.exec(line)
  const rest = line.slice(cell?.[0].length)
  const [written = '', until] = (quoted?.[1] ?? cell?.[0] ?? '')
    .trim()
    .replace(/^'/, '')
    .split(' until=')
  refuseMisreads(written, rest)

  const { text, form } = readEntry(written, locale)
  const note = cleanNote(rest)
  if (note.length > LONGEST_NOTE) throw refusal(`the note is over ${LONGEST_NOTE} characters`)
  const expiresMs = until === undefined ? undefined : parseExpiry(until, nowMs)
  return { text, form, note, expiresMs }
}

/** The line that reads back as this entry. */
export function formatListLine({ entry, expiresAt, note }: ListedEntry): string {
  return entry + (expiresAt ? ` until=${expiresAt}` : '') + (note ? ` # ${note}` : '')
}

/** Refuses what would pass for a number that the file's author never meant. */
function refuseMisreads(written: string, rest: string): void {
  const digits = dialString(written)
  if (digits === undefined || /^\d+\.\d+\.\d+\.\d+(?:\/\d+)?$/.test(written)) return
  const [, next = ''] = rest.replaceAll('"', '').split(/[;,\t]/, 2)
  if (/^,(?:\d+E[+-]?\d+|0+$|\d{3},\d{3})/i.test(rest)) {
    const cure = 'format that column as text and save it again'
    throw refusal(`${quote(written + rest)} was changed by a spreadsheet; ${cure}`)
  }
  if (isDate(written)) {
    throw refusal(`${quote(written)} is a date; put the entry first on its line`)
  }
  const isTwo = digits.length > E164_DIGITS + 4 && /[\s/]/.test(written)
  if (isTwo || (!rest.startsWith('#') && isWholeNumber(next.trim()))) {
    throw refusal(`${quote(written + rest)} holds several numbers; put one on each line`)
  }
}

function isWholeNumber(text: string): boolean {
  return !isDate(text) && (dialString(text)?.length ?? 0) >= SHORTEST_NUMBER
}

function cleanNote(rest: string): string {
  return oneLine(rest.startsWith('#') ? rest.slice(1) : trimCells(rest))
}

function trimCells(cells: string): string {
  const text = cells.replace(/^[;,\s]+/, '').replace(/(?<![;,\s])[;,\s]+$/, '')
  return /^"((?:[^"]|"")*)"$/.exec(text)?.[1]?.replaceAll('""', '"') ?? text
}
