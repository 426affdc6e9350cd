import { quote, VouchlineError } from '../../protocol/errors.js'
import { inNetwork, parseIp, parseNetwork } from '../../protocol/ip.js'
import { memo } from '../../protocol/memo.js'
import { IDENTITY_LIMITS } from '../../protocol/passport/identity-header.js'

const GLOBAL_IPV6 = parseNetwork('2000::/3')

/** The one spelling of a web address, which is ASCII and can stand in a header. */
export const canonicalUrl = memo((text): string | undefined => {
  if (!/^https?:\/\/[^\s<>"]+$/i.test(text) || !URL.canParse(text)) return undefined
  const { href } = new URL(text)
  return href.length <= IDENTITY_LIMITS.urlLength ? href : undefined
})

/** Reads an x5u as an operator types it, or copies it from an Identity header's `info`. */
export function parseX5u(text: string): string {
  const url = canonicalUrl(text.trim().replace(/^<(.*)>$/, '$1'))
  if (url) return url
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a certificate's URL; write one such as https://certs.example/chain.pem`,
  )
}

/** Why a URL that a stranger supplied may not be fetched (ATIS-1000074 §5.3.1). */
export function urlFault({ protocol, port, username, password, href }: URL): string | undefined {
  if (protocol !== 'https:') return 'its URL is not https'
  if (port !== '' && port !== '8443') return 'its URL has a port other than 443 or 8443'
  if (username !== '' || password !== '') return 'its URL has a user name or password'
  return /[?#;]/.test(href) ? 'its URL has a query, a fragment or parameters' : undefined
}

/** In none of the special-purpose ranges of RFC 6890, some of which wrap an IPv4 address. */
export function isPublicAddress(address: string): boolean {
  const ip = parseIp(address)
  if (ip?.range() !== 'unicast') return false
  return ip.kind() === 'ipv4' || (GLOBAL_IPV6 !== undefined && inNetwork(ip, GLOBAL_IPV6))
}
