import ipaddr from 'ipaddr.js'
import type { Ip } from '../../protocol/ip.js'
import { reverseName } from './addresses.js'
import { DnsFailure, type LookUp } from './resolve.js'

/** What one list says of the source. A list with a `fault` says nothing. */
export type Listing = { list: string; isListed: boolean } | { list: string; fault: string }

/** RFC 5782 §5: every list has the first address of its family, and none has the second. */
const TEST_ENTRIES = {
  ipv4: { listed: ipaddr.parse('127.0.0.2'), unlisted: ipaddr.parse('127.0.0.1') },
  ipv6: { listed: ipaddr.parse('::ffff:7f00:2'), unlisted: ipaddr.parse('::ffff:7f00:1') },
} as const

/** Asks a DNS block list about the source, and believes it only while it passes its own test. */
export async function askBlockList(source: Ip, zone: string, lookUp: LookUp): Promise<Listing> {
  const list = withoutKey(zone)
  const ask = (ip: Ip): Promise<readonly string[]> => lookUp(reverseName(ip, zone), 'A')
  const { listed, unlisted } = TEST_ENTRIES[source.kind()]
  try {
    const [codes, always, never] = await Promise.all([ask(source), ask(listed), ask(unlisted)])
    const error = [...codes, ...always].find((code) => !isListingCode(code))
    if (error !== undefined) return { list, fault: `answers with the error code ${error}` }
    if (never.length > 0) return { list, fault: 'lists an address that no list may have' }
    if (always.length === 0) return { list, fault: `lacks the ${family(source)} test entry` }
    return { list, isListed: codes.length > 0 }
  } catch (error) {
    if (error instanceof DnsFailure) return { list, fault: `gave no answer (${error.message})` }
    throw error
  }
}

/**
 * Lists refuse a query with 127.255.255.x or 127.0.0.1, and an address outside 127/8 comes from a
 * parked domain or from a resolver that rewrites empty answers.
 */
function isListingCode(code: string): boolean {
  return code.startsWith('127.') && !/^127\.(?:255\.255\.|0\.0\.[01]$)/.test(code)
}

function family(ip: Ip): string {
  return ip.kind() === 'ipv4' ? 'IPv4' : 'IPv6'
}

/** Paid lists put the account's key into the zone, and subscribers can read a verdict. */
function withoutKey(zone: string): string {
  return zone.replace(/[a-z\d]{20,}/g, '*')
}
