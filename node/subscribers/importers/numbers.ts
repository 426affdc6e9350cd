import { getCountryCallingCode, parsePhoneNumberFromString } from 'libphonenumber-js'
import type { Locale } from '../../../protocol/address.js'
import { quote } from '../../../protocol/errors.js'
import { type ListEntry, parseListEntry } from '../../../protocol/list-entry.js'
import { E164_DIGITS } from '../../../protocol/number-ranges.js'
import {
  type Country,
  dialString,
  internationalNumber,
  plannedNumber,
  SHORTEST_NUMBER,
} from '../../../protocol/phone-number.js'
import { refusal } from './reading.js'

/** Fewer digits may be a local number that happens to start like a country or an area code. */
const SURELY_INTERNATIONAL = 11
export const SURELY_NATIONAL = 9
/** Here a local number can be as long as a whole one, so only the zero tells them apart. */
const OPEN_PLANS: readonly Country[] = ['DE', 'AT']
const E164 = new RegExp(`^\\+\\d{${SHORTEST_NUMBER},${E164_DIGITS}}$`)

export function isE164(text: string): boolean {
  return E164.test(text)
}

export function isDate(text: string): boolean {
  return /^(?:\d{4}([-/.])[01]?\d\1[0-3]?\d|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d)(?:[ T]\d\d?[:.]\d\d\b|$)/.test(
    text,
  )
}

/** Whether a spreadsheet has rewritten the text as a quantity. */
export function isRuined(text: string): boolean {
  return /^[+-]?\d+(?:[.,]\d+)?e[+-]?\d+$|^\+?\d{7,}[.,]0+$|^\d{1,3}(?:,\d{3}){2,}|^-\d+$/i.test(
    text,
  )
}

/** Reads any form of entry, but takes no number whose country or area would be a guess. */
export function readEntry(written: string, locale: Locale): ListEntry {
  if (isE164(written)) return address(internationalNumber(written.slice(1)))
  refuseRuined(written)
  const isNetwork = /^\d+\.\d+\.\d+\.\d+(?:\/\d+)?$/.test(written)
  const digits = isNetwork
    ? undefined
    : dialString(written.replace(/^tel:([^;]*)(?:;ext=\d+)?$/i, '$1'))
  if (digits === undefined || digits.startsWith('+') || digits.length < SHORTEST_NUMBER) {
    return parseListEntry(written, locale)
  }
  return address(placeNumber(written, digits, locale.country))
}

/** Reads what must be a whole telephone number: no extension, short code or pattern. */
export function readNumber(written: string, country: Country | undefined): ListEntry {
  refuseRuined(written)
  const digits = dialString(written)
  if (digits === undefined || isDate(written)) {
    throw refusal(`${quote(written)} is not a telephone number; correct or remove it`)
  }
  if (/(?:\d\D*){7}\/ ?\d{1,4}$/.test(written.slice(-40))) {
    throw refusal(`${quote(written)} has two endings; write each number in full`)
  }
  if (!digits.startsWith('+')) return address(placeNumber(written, digits, country))
  const number = internationalNumber(digits.slice(1))
  // Spaces may hide an extension or a second number, which only the length gives away.
  if (isE164(number) && (digits === written || parsePhoneNumberFromString(number)?.isPossible())) {
    return address(number)
  }
  throw refusal(`${quote(written)} has too few or too many digits; correct or remove it`)
}

function address(text: string): ListEntry {
  return { text, form: 'address' }
}

function refuseRuined(written: string): void {
  if (!isRuined(written)) return
  const cure = 'format that column as text and save it again'
  throw refusal(`${quote(written)} was changed by a spreadsheet; ${cure}`)
}

function placeNumber(written: string, digits: string, country: Country | undefined): string {
  const number = digits.length < SHORTEST_NUMBER ? undefined : certainNumber(digits, country)
  if (number && isE164(number)) return number
  if (digits.length < SHORTEST_NUMBER || (country && /^[1-9]\d{0,8}$/.test(digits))) {
    throw refusal(`${quote(written)} has no area code; write the whole number`)
  }
  throw refusal(`${quote(written)} has no country code; pass --country, or write it with a plus`)
}

/**
 * A call must get some caller, so `plannedNumber` takes the likeliest reading. A file can be
 * corrected, so this takes a reading only where no other is likely.
 */
function certainNumber(digits: string, country: Country | undefined): string | undefined {
  const code = country && getCountryCallingCode(country)
  if (code === '1' && /^1?[1-9]\d{9}$/.test(digits)) return `+1${digits.slice(-10)}`
  if (digits.startsWith('0')) {
    const number = plannedNumber(digits, country)
    if (!number || number.startsWith('+10')) return undefined
    // 011 leads abroad from North America only; elsewhere it starts an area code.
    const isForeignExit = digits.startsWith('011') && code !== '1' && !number.startsWith(`+${code}`)
    return isForeignExit && country ? undefined : number
  }
  const parsed = country && code !== '1' ? parsePhoneNumberFromString(digits, country) : undefined
  const national = parsed?.isValid() ? parsed : undefined
  const spaced = national?.formatNational() ?? digits
  if (spaced !== digits && dialString(spaced) === digits) return national?.number

  // A spreadsheet drops the plus or the zero in front of a number.
  const abroad =
    digits.length < SURELY_INTERNATIONAL ? undefined : parsePhoneNumberFromString(`+${digits}`)
  if (abroad?.isValid()) {
    return !national || abroad.countryCallingCode === code ? abroad.number : undefined
  }
  const isClosed = country !== undefined && !OPEN_PLANS.includes(country)
  return isClosed && digits.length >= SURELY_NATIONAL ? national?.number : undefined
}
