import { isIP } from 'node:net'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { type HostPort, type Ip, parseIp } from '../../../protocol/ip.js'

/** Gives the IP addresses of a host name. */
export type Lookup = (host: string) => Promise<string[]>

export interface PeerAddress extends HostPort {
  peerId: string | undefined
}

const MULTIADDR =
  /^\/(ip4|ip6|dns[46]?)\/([\w.:-]{1,253})\/tcp\/(\d{1,5})(?:\/p2p\/([1-9A-HJ-NP-Za-km-z]{46,60}))?$/
const ROUTABLE = ['unicast', 'private', 'uniqueLocal', 'carrierGradeNat']

export function readMultiaddr(text: string): PeerAddress | undefined {
  const [, kind, host, port, peerId] = MULTIADDR.exec(text) ?? []
  if (host === undefined || Number(port) < 1 || Number(port) > 65535) return undefined
  const version = { ip4: 4, ip6: 6 }[kind ?? ''] ?? 0
  return isIP(host) === version ? { host, port: Number(port), peerId } : undefined
}

export function parsePeerAddress(text: string): string {
  if (readMultiaddr(text.trim())) return text.trim()
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a peer's address; pass the "p2p" value from its endpoints.json, such ` +
      'as /ip4/192.0.2.1/tcp/4470/p2p/12D3KooW…',
  )
}

export function formatMultiaddr({ host, port }: HostPort, peerId?: string): string {
  const kind = isIP(host) === 0 ? 'dns' : `ip${isIP(host)}`
  return `/${kind}/${host}/tcp/${port}${peerId ? `/p2p/${peerId}` : ''}`
}

export function isLoopback(host: string): boolean {
  return parseIp(host)?.range() === 'loopback'
}

export function isRoutable(ip: Ip | undefined): boolean {
  return ip !== undefined && ROUTABLE.includes(ip.range())
}

/**
 * The IP addresses to try for what a member announced. A member must not be able to aim this node
 * at link-local services, nor at loopback unless the federation itself runs there.
 */
export async function dialable(
  announced: readonly string[],
  allowLoopback: boolean,
  lookup: Lookup,
): Promise<HostPort[]> {
  const resolved = await resolveAll(announced, lookup)
  return resolved.filter(
    ({ host }) => isRoutable(parseIp(host)) || (allowLoopback && isLoopback(host)),
  )
}

export async function resolveAll(
  multiaddrs: readonly string[],
  lookup: Lookup,
): Promise<HostPort[]> {
  const lists = await Promise.all(
    multiaddrs
      .flatMap((text) => readMultiaddr(text) ?? [])
      .map(async ({ host, port }) => {
        const hosts = isIP(host) ? [host] : await lookup(host).catch(() => [])
        return hosts.slice(0, 4).map((each) => ({ host: each, port }))
      }),
  )
  return lists.flat()
}
