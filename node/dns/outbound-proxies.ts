import { type Ip, inNetwork, type Network, parseNetwork } from '../../protocol/ip.js'
import { isAddressOf } from './addresses.js'
import { anyHolds, type Comparison, unchecked } from './comparison.js'
import type { LookUp } from './resolve.js'

const MATCH: Comparison = {
  outcome: 'match',
  detail: "the call came from an outbound proxy that the caller's domain publishes",
}
const MISMATCH: Comparison = {
  outcome: 'mismatch',
  detail: "the call came from none of the outbound proxies that the caller's domain publishes",
}

/** A record's list is parsed once, not for each call, and is forgotten with the record. */
const parsed = new WeakMap<readonly string[], { networks: Network[]; names: string[] }>()

/** Compares the source with a domain record's proxies. Only names, with `lookUp`, need a wait. */
export function compareProxies(
  source: Ip,
  proxies: readonly string[],
  lookUp: LookUp | undefined,
): Comparison | Promise<Comparison> {
  const { networks, names } = parsed.get(proxies) ?? {
    networks: proxies.flatMap((proxy) => parseNetwork(proxy) ?? []),
    names: proxies.filter((proxy) => !parseNetwork(proxy)),
  }
  parsed.set(proxies, { networks, names })

  if (networks.some((network) => inNetwork(source, network))) return MATCH
  if (names.length === 0) return MISMATCH
  if (!lookUp) return unchecked('the record gives proxies by name, and dns.proxyNames is off')
  const search = anyHolds(names.map((name) => isAddressOf(source, name, lookUp)))
  return search.then((isFound) => (isFound ? MATCH : MISMATCH))
}
