import { domainToASCII } from 'node:url'
import { quote, VouchlineError } from './errors.js'
import { isIpLiteral, parseIp } from './ip.js'

/** The classes of DAPES, from most to least trusted. */
export const DOMAIN_CLASSES = ['admission', 'bonded', 'membership', 'rate-limited', 'open'] as const
export type DomainClass = (typeof DOMAIN_CLASSES)[number]

export function isDomainClass(text: string): text is DomainClass {
  return DOMAIN_CLASSES.some((name) => name === text)
}

/** One spelling of a host: lower case, punycode, no final dot, IPv6 short and in brackets. */
export function canonicalHost(host: string): string | undefined {
  if (host.length > 254) return undefined
  if (host.includes(':')) {
    const ip = parseIp(host)
    return ip?.kind() === 'ipv6' ? `[${ip.toString()}]` : ip?.toString()
  }
  const ascii = /^[\w.-]+$/.test(host) ? host.toLowerCase() : domainToASCII(host)
  const name = ascii.endsWith('.') ? ascii.slice(0, -1) : ascii
  return /^[\w-]{1,63}(?:\.[\w-]{1,63})*$/.test(name) && name.length <= 253 ? name : undefined
}

export function parseDomain(text: string): string {
  const name = /[\s/?#%\\]/.test(text.trim()) ? undefined : canonicalHost(text.trim())
  if (name !== undefined && !isIpLiteral(name)) return name
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a domain name; write one such as a.example`,
  )
}
