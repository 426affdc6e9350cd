import { type Ip, inNetwork, parseIp } from '../../protocol/ip.js'
import type { LookUp } from './resolve.js'

const LOCAL_RANGES = new Set([
  'unspecified',
  'broadcast',
  'multicast',
  'loopback',
  'private',
  'carrierGradeNat',
  'linkLocal',
  'uniqueLocal',
  'deprecatedSiteLocal',
])

/** Whether an address means something only inside a network, and so must stay there. */
export function isLocal(ip: Ip): boolean {
  return LOCAL_RANGES.has(ip.range())
}

/** The octets of an IPv4 address, or the 32 nibbles of an IPv6 one. */
export function labelsOf(ip: Ip): string[] {
  const bytes = ip.toByteArray()
  return ip.kind() === 'ipv4' ? bytes.map(String) : [...Buffer.from(bytes).toString('hex')]
}

/** The name of an address in a reverse zone or a block list (RFC 5782 §2.1 and §2.4). */
export function reverseName(ip: Ip, zone: string): string {
  return [...labelsOf(ip).reverse(), zone].join('.')
}

/** A host's addresses of the same family as `ip`, since no others could match it. */
export function addressesLike(ip: Ip, host: string, lookUp: LookUp): Promise<readonly string[]> {
  return lookUp(host, ip.kind() === 'ipv4' ? 'A' : 'AAAA')
}

/** Whether one of the addresses equals `ip`, or shares its first `bits`. */
export function isAmong(ip: Ip, addresses: readonly string[], bits?: number): boolean {
  const network = { base: ip, bits: bits ?? (ip.kind() === 'ipv4' ? 32 : 128) }
  return addresses.some((text) => {
    const address = parseIp(text)
    return address !== undefined && inNetwork(address, network)
  })
}

export async function isAddressOf(ip: Ip, host: string, lookUp: LookUp): Promise<boolean> {
  return isAmong(ip, await addressesLike(ip, host, lookUp))
}
