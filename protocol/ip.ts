import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'

/** An IP address. An IPv4 address that arrived mapped into IPv6 is IPv4 again. */
export type Ip = ipaddr.IPv4 | ipaddr.IPv6

export interface Network {
  base: Ip
  bits: number
}

function unbracket(host: string): string {
  return host.startsWith('[') && host.endsWith(']') ? host.slice(1, -1) : host
}

export function isIpLiteral(host: string): boolean {
  return isIP(unbracket(host)) !== 0
}

/** Reads an address with or without brackets, but none of the octal or short IPv4 forms. */
export function parseIp(text: string): Ip | undefined {
  const bare = unbracket(text)
  if (isIP(bare) === 0) return undefined
  const [unzoned = ''] = bare.split('%')
  return ipaddr.isValid(unzoned) ? ipaddr.process(unzoned) : undefined
}

/** Reads `address/bits`, or an address alone as a network of one. */
export function parseNetwork(text: string): Network | undefined {
  const [host = '', length, extra] = text.split('/')
  const ip = parseIp(host)
  if (!ip || extra !== undefined) return undefined
  const width = ip.kind() === 'ipv4' ? 32 : 128
  if (length === undefined) return { base: ip, bits: width }
  if (!/^\d{1,3}$/.test(length)) return undefined
  const bits = Number(length) - (width === 32 && host.includes(':') ? 96 : 0)
  return bits >= 0 && bits <= width ? networkOf(ip, bits) : undefined
}

export function networkOf(ip: Ip, bits: number): Network {
  const bytes = ip.toByteArray().map((byte, index) => {
    const kept = Math.min(8, Math.max(0, bits - index * 8))
    return byte & (0xff00 >> kept)
  })
  return { base: ipaddr.fromByteArray(bytes), bits }
}

export function formatNetwork({ base, bits }: Network): string {
  return `${base.toString()}/${bits}`
}

export function inNetwork(ip: Ip, { base, bits }: Network): boolean {
  return ip.kind() === base.kind() && ip.match(base, bits)
}

export interface HostPort {
  /** Without brackets. */
  host: string
  port: number
}

export function parseHostPort(text: string): HostPort | undefined {
  const [, host, port] = /^(\[[^\]]+\]|[A-Za-z0-9._-]+):(\d{1,5})$/.exec(text) ?? []
  if (host === undefined || Number(port) > 65535) return undefined
  if (host.startsWith('[') && isIP(unbracket(host)) !== 6) return undefined
  return { host: unbracket(host), port: Number(port) }
}

export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}
