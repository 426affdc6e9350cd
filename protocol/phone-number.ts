import {
  AsYouType,
  type CountryCode,
  getCountries,
  getCountryCallingCode,
  isSupportedCountry,
  Metadata,
  parsePhoneNumberFromString,
  validatePhoneNumberLength,
} from 'libphonenumber-js'
import { quote, VouchlineError } from './errors.js'

export type Country = CountryCode

/** Fewer digits than this, with no plus, are an extension or a short code. */
export const SHORTEST_NUMBER = 7
/** E.164 stops at 15 digits, but forged caller ids do not. */
export const LONGEST_NUMBER = 32

const NORTH_AMERICA = '1'
const callingCodes = new Set<string>(getCountries().map((code) => getCountryCallingCode(code)))
const exitCodes = new Map<Country, RegExp>()

export function parseCountry(text: string): Country {
  const code = text.trim().toUpperCase()
  if (isSupportedCountry(code)) return code
  const hint = code === 'UK' ? 'the United Kingdom is GB' : 'use two letters, such as US or CH'
  throw new VouchlineError('invalid-input', `${quote(text)} is not a country code; ${hint}`)
}

/** A country whose plan reads the national forms of numbers that start with `prefix`. */
export function countryOfPrefix(prefix: string): Country | undefined {
  if (prefix.startsWith(`+${NORTH_AMERICA}`)) return 'US'
  const sharing = getCountries().filter((code) =>
    prefix.startsWith(`+${getCountryCallingCode(code)}`),
  )
  if (sharing.length < 2) return sharing[0]
  return (['GB', 'RU', 'AU', 'IT', 'NO', 'FI'] as const).find((code) => sharing.includes(code))
}

/** The digits, and any leading plus, of text that is a number as people and switches write it. */
export function dialString(text: string): string | undefined {
  if (/^\+?\d+$/.test(text)) return text
  const bare = text
    .normalize('NFKC')
    .replace(/^(\+\d{1,3}) ?\(0\)/, '$1')
    .replace(/[\s\p{Pd}\p{Cf}().\u2212/]/gu, '')
  return /^\+?\d+$/.test(bare) ? bare : undefined
}

/** Drops a national zero that was left behind the country code, as in +44 020. */
export function internationalNumber(digits: string): string {
  const number = `+${digits}`
  for (let length = 2; length <= 3; length++) {
    if (digits[length] !== '0' || !callingCodes.has(digits.slice(0, length))) continue
    const parsed = parsePhoneNumberFromString(number)
    return parsed?.isValid() ? parsed.number : number
  }
  return number
}

/** What follows the code that `country` dials to call abroad, if the digits start with it. */
function afterExitCode(digits: string, country: Country | undefined): string | undefined {
  let exit = country ? exitCodes.get(country) : /^00/
  if (!exit && country) {
    const metadata = new Metadata()
    metadata.selectNumberingPlan(country)
    exit = new RegExp(`^(?:${metadata.numberingPlan?.IDDPrefix() ?? '00'})`)
    exitCodes.set(country, exit)
  }
  const code = exit?.exec(digits)?.[0]
  return code && code.length < digits.length ? digits.slice(code.length) : undefined
}

function isNorthAmerican(country: Country | undefined): boolean {
  return country !== undefined && getCountryCallingCode(country) === NORTH_AMERICA
}

/** Reads digits with no plus as a switch in `country` means them, if any numbering plan can. */
export function plannedNumber(digits: string, country: Country | undefined): string | undefined {
  if (digits.length < SHORTEST_NUMBER) return undefined
  // Here length alone decides, so that a forged area code reads the same in every form.
  if (isNorthAmerican(country) && /^1?\d{10}$/.test(digits)) return `+1${digits.slice(-10)}`
  const abroad = afterExitCode(digits, country)
  if (abroad) return internationalNumber(abroad)

  const national = country && parsePhoneNumberFromString(digits, country)
  if (national?.isPossible()) {
    // Bare digits come back where the plan has no way of writing them.
    const written = national.formatNational()
    const asWritten = national.isValid() && written !== digits && dialString(written) === digits
    if (asWritten || digits.startsWith('0')) return national.number
  }
  // Carriers also pass on numbers with no plus, or with the exit code of another country.
  const bare = digits.replace(/^(?:00|011)/, '')
  const international = parsePhoneNumberFromString(`+${bare}`)
  if (international?.isValid()) return international.number
  if (/^1\d{10}$/.test(bare)) return `+${bare}`
  if (national?.isValid()) return national.number
  if (international?.isPossible()) return internationalNumber(bare)
  return national?.isPossible() ? national.number : undefined
}

/** Reads the first digits of a range of numbers, in national or international form. */
export function numberPrefix(dialled: string, country: Country | undefined): string | undefined {
  if (dialled.startsWith('+')) return dialled
  const abroad = afterExitCode(dialled, country)
  if (abroad) return `+${abroad}`
  if (isNorthAmerican(country)) {
    return dialled.startsWith('0') ? undefined : `+1${dialled.replace(/^1/, '')}`
  }
  if (!country || !dialled.startsWith('0')) return undefined
  const typed = new AsYouType(country)
  typed.input(dialled)
  return typed.getNumber()?.number
}

/** Judges by form alone, since lists of assigned ranges go stale. Undefined for any other address. */
export function whyImpossible(address: string): string | undefined {
  if (!address.startsWith('+')) return undefined
  if (address.startsWith(`+${NORTH_AMERICA}`)) {
    if (address.length !== 12) return 'a North American number has ten digits'
    if (/^\+1(?:[01]|.11|.9)/.test(address)) return 'no area code has that form'
    return /^\+1...[01]/.test(address) ? 'no exchange starts with 0 or 1' : undefined
  }
  const fault = validatePhoneNumberLength(address)
  if (fault === 'INVALID_COUNTRY') return 'no country has its code'
  return fault && 'no number of its country has that length'
}
