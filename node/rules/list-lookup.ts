import { ANONYMOUS, domainOf, type Locale, readParty } from '../../protocol/address.js'
import { canonicalHost } from '../../protocol/domain.js'
import { attempt } from '../../protocol/errors.js'
import { parseIp } from '../../protocol/ip.js'
import type { Matchable } from '../../protocol/list-entry.js'

/** What list entries can match in an address, a header that holds one, a host or an IP address. */
export function matchableOf(text: string, locale: Locale): Matchable | undefined {
  const ofHost = (host: string | undefined, caller = ANONYMOUS): Matchable => ({
    caller,
    callerDomain: host,
    withheld: false,
    source: parseIp(host ?? ''),
  })
  if (text.trim() === '') return undefined
  if (parseIp(text)) return ofHost(text)
  if (/^[\w.-]{1,253}$/.test(text) && /\.[a-z][\w-]*\.?$/i.test(text))
    return ofHost(canonicalHost(text))
  const party = attempt(() => readParty(text, locale, 'theirs'))
  return party && ofHost(domainOf(party.address) ?? party.host, party.address)
}
