import { type ListEntry, parseListEntry } from '../../../protocol/list-entry.js'
import { parseExpiry } from '../expiry.js'
import { readPhone, splitPhoneField } from './phone-field.js'
import { asNote, damaged, type Reading } from './reading.js'
import {
  decodeValue,
  eachProperty,
  type Property,
  splitValue,
  unescapeValue,
} from './vcard-properties.js'

/** For what vCard has no property for: prefixes, domains, networks, and an expiry. */
export const ENTRY_PROPERTY = 'X-VOUCHLINE-ENTRY'
export const EXPIRY_PROPERTY = 'X-VOUCHLINE-EXPIRES'

const PHONES = ['TEL', 'X-MS-TEL']
const ADDRESSES = [...PHONES, 'IMPP', 'X-SIP', ENTRY_PROPERTY]
const KEPT = new Set([...ADDRESSES, 'FN', 'N', 'ORG', 'NOTE', EXPIRY_PROPERTY])
/** Block lists for routers put hundreds of numbers on one card. */
const MOST_PER_CARD = 5000

type Decode = (property: Property) => string

/** Reads vCard 2.1, 3.0 and 4.0. */
export async function readVcards(
  reading: Reading,
  isBytes: boolean,
  onAssumed: () => void,
): Promise<void> {
  const decode: Decode = (property) => decodeValue(property, isBytes, onAssumed)
  /** Where the open cards began. In 2.1 an AGENT property holds a second person's card. */
  const begun: number[] = []
  let card: Property[] = []
  let last: Property | undefined
  let hasCard = false

  await eachProperty(reading.pieces, (property) => {
    const { name, line, raw } = property
    const isBorder = /^ *VCARD/i.test(raw)
    if (name === 'BEGIN' && isBorder) {
      if (begun[0] && last?.name !== 'AGENT') throw unended(begun[0])
      begun.push(line)
      hasCard = true
    } else if (name === 'END' && isBorder && begun.length > 0) {
      begun.pop()
      if (begun.length === 0) {
        readCard(card, reading, decode)
        card = []
      }
      // Files that lack a last line end run together when they are joined.
      if (/BEGIN:VCARD/i.test(raw)) begun.push(line)
    } else if (begun.length === 0 && (name === 'END' || name === 'TEL')) {
      throw damaged(line, 'a card has no BEGIN:VCARD')
    } else if (begun.length === 1 && KEPT.has(name) && card.push(property) > MOST_PER_CARD) {
      throw damaged(line, `a card has over ${MOST_PER_CARD} numbers`, 'split it')
    }
    last = property
  })
  if (begun[0]) throw unended(begun[0])
  const tail = last && (last.name ? `${last.name}:${last.raw}` : last.raw)
  if (last && tail && 'BEGIN:VCARD'.startsWith(tail)) throw unended(last.line)
  if (!hasCard) throw damaged(1, 'there is no BEGIN:VCARD', 'leave out --format')
}

function unended(line: number): Error {
  return damaged(line, 'this card has no END:VCARD and seems cut off')
}

function readCard(card: Property[], { locale, nowMs, take }: Reading, decode: Decode): void {
  const first = (name: string): string => {
    const property = card.find((each) => each.name === name)
    return property ? decode(property) : ''
  }
  const title = asNote(titleOf(first))
  const expiry = first(EXPIRY_PROPERTY).trim()
  for (const property of card.filter(({ name }) => ADDRESSES.includes(name))) {
    const value = unescapeValue(decode(property)).trim()
    const keep = (read: () => ListEntry): void =>
      take(property.line, () => {
        const { text, form } = read()
        const expiresMs = expiry ? parseExpiry(expiry, nowMs) : undefined
        // A card must have a name, so one without is named after its number.
        return { text, form, note: title === text ? '' : title, expiresMs }
      })
    if (value === '') continue
    if (property.name === ENTRY_PROPERTY) keep(() => parseListEntry(value, locale))
    else if (PHONES.includes(property.name)) {
      // On a handset, a comma or semicolon right before digits is a pause in dialling.
      const numbers = /\d[,;]\d/.test(value) ? [value] : splitPhoneField(value)
      for (const number of numbers) keep(() => readPhone(number, locale))
    } else if (/^sips?:/i.test(value)) keep(() => readSip(value, locale))
    else if (property.name === 'X-SIP') keep(() => readSip(`sip:${value}`, locale))
  }
}

function readSip(uri: string, locale: Reading['locale']): ListEntry {
  return readPhone(uri.includes('@') ? uri : uri.replace(/^sips?:/i, ''), locale)
}

function titleOf(first: (name: string) => string): string {
  const formatted = unescapeValue(first('FN')).trim()
  if (formatted) return formatted
  const [family, given, middle] = splitValue(first('N'))
  const name = [given, middle, family].filter(Boolean).join(' ').trim()
  return name || splitValue(first('ORG'))[0] || unescapeValue(first('NOTE'))
}
