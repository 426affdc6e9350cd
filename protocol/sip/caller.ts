import { ANONYMOUS, isNumber, type Locale, type Party, readParty } from '../address.js'
import { attempt } from '../errors.js'
import { parseNameAddress, parseParameters, splitOutsideQuotes } from './fields.js'
import type { SipHeaders } from './headers.js'

export interface Caller extends Party {
  /** The caller asked not to be shown, or presents no address at all. */
  withheld: boolean
  /** Every address that the request gives for the caller, the chosen one included. */
  addresses: string[]
}

/** Each of them costs a parse, and RFC 3325 allows only two. */
const MOST_ASSERTIONS = 4

/**
 * Decides who is calling. What the proxy asserts beats what the caller wrote in From, and among
 * assertions a number beats a name. The headers must come from a proxy that is trusted.
 */
export function identifyCaller(
  from: Party | undefined,
  headers: SipHeaders,
  locale: Locale,
  side: 'ours' | 'theirs',
): Caller {
  const remoteParties = values(headers, 'remote-party-id').filter(
    (value) => (parameter(value, 'party') ?? 'calling') === 'calling',
  )
  const asserted: Party[] = []
  const assert = (value: string): void => {
    const party = attempt(() => readParty(value, locale, side))
    if (party && party.address !== ANONYMOUS) asserted.push(party)
  }
  for (const value of values(headers, 'p-asserted-identity')) assert(value)
  for (const value of remoteParties) if (parameter(value, 'screen') === 'yes') assert(value)

  const chosen = asserted.find(({ address }) => isNumber(address)) ?? asserted[0] ?? from
  const withheld =
    chosen === undefined ||
    from?.address === ANONYMOUS ||
    from?.host === 'anonymous.invalid' ||
    /^anonymous$/i.test(from?.displayName ?? '') ||
    asksForPrivacy(headers) ||
    remoteParties.some((value) => /^(?:full|uri)/.test(parameter(value, 'privacy') ?? ''))
  const addresses = from && from.address !== ANONYMOUS ? [from.address] : []
  for (const { address } of asserted) addresses.push(address)
  return {
    address: chosen?.address ?? ANONYMOUS,
    host: chosen?.host,
    withheld,
    addresses,
  }
}

/** RFC 3323 §4.2 separates the values by semicolons; some switches use commas. */
function asksForPrivacy(headers: SipHeaders): boolean {
  return values(headers, 'privacy').some((header) => {
    const { value, parameters } = parseParameters(header.toLowerCase())
    return ['id', 'user'].some((kind) => value === kind || parameters.has(kind))
  })
}

function values(headers: SipHeaders, name: string): string[] {
  const lines = headers.get(name)
  if (!lines) return []
  return lines.flatMap((line) => splitOutsideQuotes(line, ',')).slice(0, MOST_ASSERTIONS)
}

function parameter(value: string, name: string): string | undefined {
  return parseNameAddress(value)?.parameters.get(name)?.toLowerCase()
}
