import { parseDomain } from '../../protocol/domain.js'
import { type HostPort, parseHostPort, parseIp } from '../../protocol/ip.js'
import { parsedBy } from '../../protocol/schema.js'
import { flag, listOf, section, written } from '../setup/setting-types.js'

const DNS_PORT = 53

function parseResolver(text: string): HostPort | undefined {
  const { host, port } = parseHostPort(text) ?? { host: text, port: DNS_PORT }
  const ip = parseIp(host)
  return ip && port > 0 ? { host: ip.toString(), port } : undefined
}

/** Everything that needs DNS is off until it is set here. */
export const dnsSettings = section({
  resolvers: listOf(
    written('an IP address with or without a port, such as 127.0.0.1:53', parseResolver),
    4,
  ).default([]),
  proxyNames: flag.default(false),
  sipServers: flag.default(false),
  spf: flag.default(false),
  blockLists: listOf(parsedBy(parseDomain), 8)
    .transform((zones) => [...new Set(zones)])
    .default([]),
})
