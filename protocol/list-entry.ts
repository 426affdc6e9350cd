import { ANONYMOUS, canonicalAddress, domainOf, type Locale } from './address.js'
import { canonicalHost } from './domain.js'
import { quote, VouchlineError } from './errors.js'
import { formatNetwork, type Ip, networkOf, parseNetwork } from './ip.js'
import { dialString, LONGEST_NUMBER, numberPrefix } from './phone-number.js'

/**
 * The form of an entry: what it matches on, and how much of that. A look-up tries one key for each
 * form that a list holds, so its cost does not grow with the list.
 */
export type EntryForm =
  'address' | 'anonymous' | 'domain' | `${'prefix' | 'ipv4' | 'ipv6'}/${number}`

export interface ListEntry {
  /** The canonical spelling. */
  text: string
  form: EntryForm
}

/** What an entry can match in a call. */
export interface Matchable {
  caller: string
  callerDomain: string | undefined
  withheld: boolean
  source: Ip | undefined
}

const FORMS = 'write a number, user@domain, a prefix such as +1900*, *@domain, or a CIDR'

export function parseListEntry(written: string, locale: Locale): ListEntry {
  const text = written.trim()
  const refuse = (why: string) => new VouchlineError('invalid-address', `${quote(text)} ${why}`)
  if (text.length > 1024) throw refuse('is over 1024 characters')

  const host = /^(?:sips?:)?\*@(.*)$/i.exec(text)?.[1]
  if (host !== undefined) {
    const domain = canonicalHost(host)
    if (domain === undefined) throw refuse('names no domain; write it as *@spam.example')
    if (domain === domainOf(ANONYMOUS)) return { text: ANONYMOUS, form: 'anonymous' }
    return {
      text: `*@${locale.aliases?.includes(domain) ? locale.domain : domain}`,
      form: 'domain',
    }
  }
  if (text.endsWith('*')) {
    const dialled = dialString(text.slice(0, -1))
    const prefix = dialled && numberPrefix(dialled, locale.country)
    if (prefix && prefix.length <= LONGEST_NUMBER) {
      return { text: `${prefix}*`, form: `prefix/${prefix.length - 1}` }
    }
    throw refuse('is not a prefix; write it with a plus and the country code, such as +1900*')
  }
  const network = parseNetwork(text)
  if (network) {
    return { text: formatNetwork(network), form: `${network.base.kind()}/${network.bits}` }
  }
  if (/^(?:\d{1,3}\.){3}\d{1,3}(?:\/\d*)?$|^[\da-f.]*:[\da-f:.]*\/\d*$/i.test(text)) {
    throw refuse('is not an IP address or network; write one such as 192.0.2.0/24')
  }
  if (/^\+?\d+(?:[.,]\d+)?e[+-]?\d+$|^\+?\d{7,}[.,]0+$/i.test(text)) {
    throw refuse('was changed by a spreadsheet; format that column as text and save it again')
  }
  if (text.includes('*@')) throw refuse(`has a wildcard in a name; ${FORMS}`)
  // A stray word would otherwise pass for a user of this domain.
  if (!/[@:]/.test(text) && !dialString(text) && text.toLowerCase() !== 'anonymous') {
    const isDomain = text.includes('.') && canonicalHost(text) !== undefined
    throw refuse(`is not a list entry; ${isDomain ? `for a whole domain write *@${text}` : FORMS}`)
  }
  const address = canonicalAddress(text, locale)
  if (address === ANONYMOUS && !/^anonymous$|@anonymous\.invalid\b/i.test(text)) {
    throw refuse('stands for every withheld caller; if you mean that, write "anonymous"')
  }
  return { text: address, form: address === ANONYMOUS ? 'anonymous' : 'address' }
}

/** The one entry of this form that would match the call. */
export function entryFor(form: EntryForm, call: Matchable): string | undefined {
  if (form === 'address') return call.caller === ANONYMOUS ? undefined : call.caller
  if (form === 'anonymous') return call.withheld ? ANONYMOUS : undefined
  if (form === 'domain') return call.callerDomain && `*@${call.callerDomain}`
  const length = lengthOf(form)
  if (form.startsWith('prefix')) {
    const fits = call.caller.length > length && !call.caller.includes('@')
    return fits ? `${call.caller.slice(0, length + 1)}*` : undefined
  }
  const { source } = call
  return source && form.startsWith(source.kind())
    ? formatNetwork(networkOf(source, length))
    : undefined
}

/** Higher is more specific: an address, prefixes by length, withheld, a domain, then networks. */
export function specificity(form: EntryForm): number {
  if (form === 'address') return 1000
  if (form === 'anonymous') return 300
  if (form === 'domain') return 200
  return lengthOf(form) + (form.startsWith('prefix') ? 400 : 0)
}

function lengthOf(form: EntryForm): number {
  return Number(form.slice(form.indexOf('/') + 1))
}
