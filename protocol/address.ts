import { canonicalHost } from './domain.js'
import { attempt, quote, VouchlineError } from './errors.js'
import { isIpLiteral } from './ip.js'
import { memo } from './memo.js'
import { inRanges } from './number-ranges.js'
import {
  type Country,
  countryOfPrefix,
  dialString,
  internationalNumber,
  LONGEST_NUMBER,
  plannedNumber,
  SHORTEST_NUMBER,
} from './phone-number.js'
import { parseNameAddress } from './sip/fields.js'
import { parseUri, type Uri, unescapeUri } from './sip/uri.js'

/** The address of every caller who presents none. */
export const ANONYMOUS = 'anonymous@anonymous.invalid'

/** A broken host must not hide the number in front of it. */
const BROKEN_HOST = 'host.invalid'
const LONGEST_INPUT = 4096
const LONGEST_USER = 256
/** What carriers put in place of a number that they may not, or cannot, give. */
const PLACEHOLDERS = /^(?:anonymous|unknown|restricted|unavailable|private|withheld|blocked)$/i

/** How carriers write most addresses. It needs no numbering plan and no parameters. */
const USUAL_NUMBER_URI = /^sip:\+(\d{1,32})@([\w.-]+)(?::\d{1,5})?(?:;user=phone)?$/

const readHost = memo((written) => {
  const name = canonicalHost(written)
  return name === undefined ? undefined : { name, isIp: isIpLiteral(name) }
})

/** Where an address is read: this decides what its short forms mean. */
export interface Locale {
  /** Owns bare extensions. */
  domain: string
  /** Whose national number forms apply. */
  country?: Country | undefined
  /** Other hosts that stand for `domain`. */
  aliases?: readonly string[] | undefined
}

/** A domain with its number ranges. */
export interface AddressSpace {
  domain: string
  numbers: readonly string[]
}

export interface Party {
  address: string
  /** The host that a number was written with, which its address no longer shows. */
  host?: string | undefined
  displayName?: string | undefined
  /** The `ext` or `isub` that followed a number (RFC 3966 §5.3). */
  extension?: string | undefined
}

/**
 * Gives the one spelling of an address: `+E164`, `user@domain` or a service URN. It takes a SIP or
 * tel URI, a From header's value, `user@host`, a number or an extension.
 */
export function canonicalAddress(text: string, locale: Locale): string {
  return readParty(text, locale, 'theirs').address
}

/**
 * Switches write their own IP address as the host of their own users, so on `ours`, the
 * subscriber's side of a call, an IP address stands for the domain.
 */
export function readParty(text: string, locale: Locale, side: 'ours' | 'theirs'): Party {
  if (text.length > LONGEST_INPUT) throw unreadable(text, `it is over ${LONGEST_INPUT} characters`)
  const field = text.includes('<') ? parseNameAddress(text) : undefined
  const usual = USUAL_NUMBER_URI.exec(field?.uri ?? text)
  if (usual) {
    const host = hostNamed(usual[2] ?? '', locale, side) ?? BROKEN_HOST
    const address = internationalNumber(usual[1] ?? '')
    return { address, host, displayName: field?.name, extension: undefined }
  }
  const written = (field?.uri ?? text).trim()
  if (/^urn:service:[a-z\d][a-z\d.-]{0,127}$/i.test(written)) {
    return { address: written.toLowerCase() }
  }
  const uri = parseUri(withScheme(written))
  if (!uri) throw unreadable(text, 'write a number, user@domain, or a sip: or tel: URI')

  const host = hostOf(uri, locale, side)
  const address = host === undefined ? undefined : addressOf(uri, host, locale, side)
  if (address === undefined) throw unreadable(text, 'write a number or user@domain')
  const extension =
    uri.userParameters.get('ext') ?? uri.userParameters.get('isub') ?? uri.parameters.get('ext')
  return {
    address,
    host: uri.host === undefined ? undefined : host,
    displayName: field?.name,
    extension,
  }
}

/** Splits `bob+token@domain` in the locale's own domain. Any other address comes back whole. */
export function splitSubaddress(
  address: string,
  locale: Locale,
): { base: string; token?: string | undefined } {
  if (!address.includes('@')) return { base: address }
  const [, user, token, domain] = /^(\+?[^+@]+)\+([^@]*)@(.+)$/.exec(address) ?? []
  const base =
    domain === locale.domain && attempt(() => readParty(`${user}@${domain}`, locale, 'ours'))
  return base ? { base: base.address, token: token || undefined } : { base: address }
}

export function isNumber(address: string): boolean {
  return address.startsWith('+') && !address.includes('@')
}

export function domainOf(address: string): string | undefined {
  const at = address.indexOf('@')
  return at < 0 ? undefined : address.slice(at + 1)
}

/** Whether a canonical address lies in a domain or in its number ranges. */
export function covers(space: AddressSpace, address: string): boolean {
  return isNumber(address) ? inRanges(address, space.numbers) : domainOf(address) === space.domain
}

/** Whether text is already a canonical address, as it must be when a peer sends it. */
export function isCanonical(text: string): boolean {
  if (isNumber(text)) return text.length <= LONGEST_NUMBER + 1 && /^\+\d+$/.test(text)
  const host = domainOf(text)
  if (host === undefined || canonicalHost(host) !== host) return false
  const user = text.slice(0, -host.length - 1)
  return user !== '' && user.length <= LONGEST_USER && canonicalUser(unescapeUri(user)) === user
}

function withScheme(text: string): string {
  if (/^(?:sips?|tel):/i.test(text)) return text
  if (/^[a-z][a-z\d+.-]*:/i.test(text)) return ''
  return text.includes('@') ? `sip:${text}` : `tel:${text}`
}

function hostOf(uri: Uri, locale: Locale, side: 'ours' | 'theirs'): string | undefined {
  const context = uri.userParameters.get('phone-context')
  const written = uri.host ?? (context?.startsWith('+') ? undefined : context)
  if (written === undefined) return locale.domain
  return hostNamed(written, locale, side) ?? (dialString(uri.user) ? BROKEN_HOST : undefined)
}

function hostNamed(written: string, locale: Locale, side: 'ours' | 'theirs'): string | undefined {
  const host = readHost(written)
  if (!host) return undefined
  const isOurs = (side === 'ours' && host.isIp) || locale.aliases?.includes(host.name)
  return isOurs ? locale.domain : host.name
}

function addressOf(
  uri: Uri,
  host: string,
  locale: Locale,
  side: 'ours' | 'theirs',
): string | undefined {
  const dialled = dialString(uri.user)
  const number = dialled && numberOf(dialled, uri, host, locale)
  if (number) return number.length <= LONGEST_NUMBER + 1 ? number : undefined
  // A subscriber may really be called "private".
  const placeholders = side === 'ours' ? /^anonymous$/i : PLACEHOLDERS
  if (host === 'anonymous.invalid' || placeholders.test(uri.user)) return ANONYMOUS
  // With no host to go by, only something like an extension or a user name is an address.
  if (uri.host === undefined && !dialled && !/^[\w*#][\w*#+.-]*$/.test(uri.user)) return undefined
  const user = canonicalUser(uri.host === undefined && dialled ? dialled : uri.user)
  return user !== '' && user.length <= LONGEST_USER ? `${user}@${host}` : undefined
}

function numberOf(dialled: string, uri: Uri, host: string, locale: Locale): string | undefined {
  if (dialled.startsWith('+')) return internationalNumber(dialled.slice(1))
  // RFC 3966 §5.1.5: a local number with a global context continues that context.
  const context = dialString(uri.userParameters.get('phone-context') ?? '')
  if (context?.startsWith('+') && dialled.length >= 4) {
    // Switches also put a context on whole numbers, as they are dialled in that country.
    const isWhole = dialled.length >= 10 || dialled.startsWith('0')
    const whole = isWhole ? plannedNumber(dialled, countryOfPrefix(context)) : undefined
    return whole ?? internationalNumber(context.slice(1) + dialled)
  }
  const planned = plannedNumber(dialled, locale.country)
  if (planned || dialled.length < SHORTEST_NUMBER) return planned
  // No plan knows these digits: they are a long account name at home, or else a forged number.
  const isAccount = uri.host !== undefined && host === locale.domain
  return isAccount && uri.parameters.get('user') !== 'phone'
    ? undefined
    : internationalNumber(dialled)
}

/** RFC 3261 §19.1.4: escapes equal their characters, and the user part keeps its case. */
function canonicalUser(user: string): string {
  return user.replace(/[^\w!~*'().&=+$?/-]/gu, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  )
}

function unreadable(text: string, cure: string): VouchlineError {
  return new VouchlineError('invalid-address', `${quote(text)} is not an address; ${cure}`)
}
