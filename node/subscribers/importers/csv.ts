import { pipeline } from 'node:stream/promises'
import { CsvError, parse } from 'csv-parse'
import type { Locale } from '../../../protocol/address.js'
import { quote } from '../../../protocol/errors.js'
import type { ListEntry } from '../../../protocol/list-entry.js'
import { dialString, parseCountry } from '../../../protocol/phone-number.js'
import { parseExpiry } from '../expiry.js'
import { cellText, csvOptions, holdsNumber, type Layout } from './csv-layout.js'
import { isRuined, readEntry, readNumber } from './numbers.js'
import { readPhone, readPhoneOrPattern, splitPhoneField } from './phone-field.js'
import { readListLine } from './plain-list.js'
import { asNote, countLineEnds, damaged, type Reading, refusal } from './reading.js'

const LONGEST_ROW = 256 * 1024
/** Each is looked at in every row, however short the row is. */
const MOST_PHONE_COLUMNS = 100
const TOTAL = /^(?:(?:grand |sub)?totale?|sum|summe|somme|gesamt|totaal):?$/i

export async function readCsv(reading: Reading, layout: Layout): Promise<void> {
  if (layout.phones.length > MOST_PHONE_COLUMNS)
    throw refusal(`it has over ${MOST_PHONE_COLUMNS} columns of numbers; put the numbers in rows`)
  const width = layout.header?.length ?? 0
  const seen = { rows: 0, shortRows: 0, endLine: 0, isLastShort: false, unread: 0, isEnded: true }
  const parser = parse({
    ...csvOptions(layout.delimiter),
    on_record(row: string[], { lines }) {
      Object.assign(seen, { endLine: lines, unread: 0 })
      if (++seen.rows <= layout.rowsAbove || row.every((cell) => cell.trim() === '')) return null
      seen.isLastShort = row.length < width
      if (seen.isLastShort) seen.shortRows++
      readRow(row, lines - countLineEnds(row.join('')), layout, reading)
      return null
    },
  })
  const unclosed = (why: string): Error =>
    damaged(seen.endLine + 1, why, 'close the quote, or export it again')
  async function* bounded(): AsyncGenerator<string> {
    for await (const piece of reading.pieces) {
      if (piece === '') continue
      seen.isEnded = piece.endsWith('\n')
      if (/[^\n]/.test(piece)) seen.unread += piece.length
      if (seen.unread > LONGEST_ROW) throw unclosed(`a row is over ${LONGEST_ROW} characters`)
      yield piece
    }
  }
  try {
    await pipeline(bounded, parser.resume())
  } catch (error) {
    throw error instanceof CsvError ? unclosed('a quote is never closed') : error
  }
  if (!seen.isEnded && seen.isLastShort && seen.shortRows === 1 && width > 2) {
    const cure = 'export it again, or end that row with a line break if it is whole'
    throw damaged(seen.endLine, 'the last row seems cut off', cure)
  }
}

function readRow(row: string[], line: number, layout: Layout, reading: Reading): void {
  const { locale, nowMs, take } = reading
  const cell = (column: number | undefined): string => cellText(row[column ?? row.length])
  const isCommentedOut = !layout.isExact && layout.format === 'csv' && isComment(cell(0), layout)
  const isRepeatedHeader = layout.phones.every((column) => cell(column) === layout.header?.[column])
  if (isRepeatedHeader || (isCommentedOut && !layout.phones.some((at) => holdsNumber(cell(at)))))
    return
  const fault = isCommentedOut
    ? 'the row starts as a comment; remove that mark to import it'
    : faultOf(row, layout)
  if (fault) {
    take(line, () => refuse(fault))
    return
  }

  const join = (columns: number[], glue: string): string =>
    columns.map(cell).filter(Boolean).join(glue)
  const name = layout.names.map((group) => join(group, ' ')).find(Boolean)
  const note = asNote([name, join(layout.remarks, ', ')].filter(Boolean).join(', '))
  const expiry = cell(layout.expiry)
  const keep = (at: number, read: () => ListEntry): void =>
    take(at, () => {
      const { text, form } = read()
      return { text, form, note, expiresMs: expiry ? parseExpiry(expiry, nowMs) : undefined }
    })

  let counted = 0
  let at = line
  for (const column of layout.phones) {
    for (; counted < column; counted++) at += countLineEnds(row[counted] ?? '')
    const field = cell(column)
    if (layout.format === 'ftc') keep(at, () => readComplaint(field))
    else if (field === '') continue
    else if (/ #\D| until=/.test(field)) take(at, () => readListLine(field, locale, nowMs))
    else if (layout.isExact) keep(at, () => readEntry(field, locale))
    else {
      for (const [below, text] of field.split('\n').entries()) {
        for (const value of splitPhoneField(text)) {
          keep(at + below, () => readValue(value, cell(layout.callingCode), layout, locale))
        }
      }
    }
  }
  // A contact may well have no number, but a row of a list of numbers should.
  if (layout.format === 'csv' && layout.phones.every((column) => cell(column) === '')) {
    take(line, () => refuse('the row has no number; fill it in or remove the row'))
  }
}

/** A name or a row number may start with # too, as in #1. */
function isComment(first: string, { phones }: Layout): boolean {
  return /^(?:#\D|\/\/|sep=)/.test(first) || (first.startsWith('#') && phones.includes(0))
}

function refuse(why: string): never {
  throw refusal(why)
}

/** Why the cells of this row may not stand under their titles. */
function faultOf(row: string[], { header, phones, delimiter }: Layout): string | undefined {
  const swallowing = row.find((cell) => /^"[^"\n]*\n/.exec(cell)?.[0].includes(delimiter))
  if (swallowing) {
    return `a stray quote joins ${countLineEnds(swallowing) + 1} lines into one row; remove it`
  }
  const isSum = phones.some((column) => /^\d+$/.test(row[column] ?? ''))
  if (isSum && TOTAL.test(cellText(row.find(Boolean)))) {
    return "the row seems to be a spreadsheet's total; if it is a number, write it with a plus"
  }
  const extra = header ? row.slice(header.length).map(cellText).filter(Boolean) : []
  const isShifted = phones.some((column) => column > 0) || extra.some(holdsNumber)
  const joined = phones.map((column) => `${row[column]},${row[column + 1]}`)
  const split = delimiter === ',' && joined.find((text) => /^\d,\d+e/i.test(text) && isRuined(text))
  if (split) return `${quote(split)} was changed by a spreadsheet; format that column as text`
  if (extra.length === 0 || !isShifted) return undefined
  return `the row has more cells than the header; put quotes around text with ${quote(delimiter)}`
}

function readValue(value: string, code: string, { format }: Layout, locale: Locale): ListEntry {
  if (format !== 'csv') return readPhone(value, locale)
  const digits = dialString(value)
  const [, calling] = /^(?:\+|00)?([1-9]\d{0,2})$/.exec(code) ?? []
  if (!code || !digits || isRuined(value) || /^(?:\+|00)/.test(digits)) {
    return readPhoneOrPattern(value, locale)
  }
  return calling
    ? readNumber(`+${calling} ${digits}`, undefined)
    : readPhone(value, { ...locale, country: parseCountry(code) })
}

/** People type these into a complaint form, so anything but a whole number is a slip. */
function readComplaint(field: string): ListEntry {
  if (field === '') throw refusal('the complaint names no number')
  if (field.startsWith('+') || isRuined(field)) return readNumber(field, 'US')
  const [, national] = /^1?([2-9]\d{9})$/.exec(dialString(field) ?? '') ?? []
  if (national) return { text: `+1${national}`, form: 'address' }
  throw refusal(`${quote(field)} is not a US number of ten digits`)
}
