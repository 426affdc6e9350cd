import type { Locale } from '../../../protocol/address.js'
import { quote } from '../../../protocol/errors.js'
import { type ListEntry, parseListEntry } from '../../../protocol/list-entry.js'
import { SHORTEST_NUMBER } from '../../../protocol/phone-number.js'
import { isE164, isRuined, readNumber, SURELY_NATIONAL } from './numbers.js'
import { refusal } from './reading.js'

const LONGEST_FIELD = 2048
const LONGEST_VALUE = 512
const URI = /^<?(?:sips?|tel):/i
/** An extension, or digits that a handset sends after the call is answered. */
const AFTER_NUMBER =
  /(?<=[\d)]) ?[,;(]? ?(?:x|ext\.?|extension|dw\.?|durchwahl|poste|[pw#,;])[ .:=]*[\d,;#*pw ]+\)?$/i
const LABEL = /^\p{L}[\p{L} .]{0,19}: ?(?=[+(\d])| ?\(\p{L}[\p{L} .]*\)$/gu

export function digitCount(text: string): number {
  return text.replace(/\P{Nd}/gu, '').length
}

/** The numbers in a field that may hold several. Each keeps its extension. */
export function splitPhoneField(field: string): string[] {
  if (field.length > LONGEST_FIELD || /^\+?\d+$/.test(field)) return [field]
  return field
    .split(/:::|[\n|]/)
    .map((part) => part.trim())
    .filter(Boolean)
    .flatMap((part) => (URI.test(part) || isRuined(part) ? [part] : splitList(part)))
}

/** These marks also stand inside one number, so they divide only what is whole on each side. */
function splitList(text: string): string[] {
  // Two pauses or a closing # mark a conference code, however much it looks like a number.
  if (/,,|#$/.test(text)) return [text]
  const rules: [RegExp, number][] = [
    [/[,;]| (?:or|and|oder|und|ou|&) | (?=\+)/i, SHORTEST_NUMBER],
    [/\//, SURELY_NATIONAL],
    [/\s/, SURELY_NATIONAL],
  ]
  const divide = (whole: string, mark: RegExp, fewest: number): string[] => {
    const parts = whole.split(mark).flatMap((part) => part.trim() || [])
    return parts.length > 0 && parts.every((part) => digitCount(part) >= fewest) ? parts : [whole]
  }
  return rules.reduce(
    (parts, [mark, fewest]) => parts.flatMap((part) => divide(part, mark, fewest)),
    [text],
  )
}

/** Reads one value of a contact's telephone field: a number, or a tel: or sip: URI. */
export function readPhone(written: string, locale: Locale): ListEntry {
  if (written.length > LONGEST_VALUE) {
    throw refusal(`${quote(written)} is too long for a number; correct or remove it`)
  }
  if (isE164(written) || isRuined(written)) return readNumber(written, locale.country)
  if (/^<?sips?:[^*]+@/i.test(written)) return parseListEntry(written, locale)
  const [, number, parameters = ''] =
    /^<?tel:(?! )(?:\/\/)?([^;>]*)((?:[;>].*)?)$/i.exec(written) ?? []
  if (number === undefined) {
    const bare = written.replace(LABEL, '').replace(AFTER_NUMBER, '')
    return readNumber(bare, locale.country)
  }
  const dialled = number.replace(/%2B/i, '+').replaceAll('%20', ' ').replace(AFTER_NUMBER, '')
  // RFC 3966 §5.1.5: a local number means something only in its context.
  const context = /;phone-context=([^;>]*)/i.exec(parameters)?.[1]
  if (context === undefined || dialled.startsWith('+')) return readNumber(dialled, locale.country)
  const entry = parseListEntry(written, locale)
  // The space has the length checked.
  if (context.startsWith('+')) return readNumber(`${entry.text} `, locale.country)
  return digitCount(dialled) < SHORTEST_NUMBER ? entry : readNumber(dialled, locale.country)
}

/** Whether the text has the shape of an entry other than a number. */
export function isPattern(text: string): boolean {
  return /@|\*$|^anonymous$|^\d+\.\d+\.\d+\.\d+(?:\/\d+)?$|^[\da-f]*:[\da-f]*:[\da-f:]*\/\d+$/i.test(
    text,
  )
}

/** Block lists keep prefixes and SIP addresses in the same field as their numbers. */
export function readPhoneOrPattern(written: string, locale: Locale): ListEntry {
  return isPattern(written) ? parseListEntry(written, locale) : readPhone(written, locale)
}
