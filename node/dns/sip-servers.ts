import type { Ip } from '../../protocol/ip.js'
import { isAddressOf } from './addresses.js'
import { anyHolds, type Comparison } from './comparison.js'
import { DnsFailure, type LookUp, plainName } from './resolve.js'

export const MOST_SERVER_LOOK_UPS = 24

const USUAL_SERVICES = ['_sips._tcp', '_sip._tcp', '_sip._udp']
/** RFC 3263 §4.1: the flag "s" says that the replacement has SRV records. */
const SIP_RULE = /^s sips?\+d2[a-z] (\S+)$/i

/**
 * Looks for the source among a domain's SIP servers (RFC 3263 §4). A client would pick one server;
 * a call may come from any, so order and priority do not matter and all branches run at once.
 */
export async function compareServers(
  source: Ip,
  domain: string,
  unrationed: LookUp,
): Promise<Comparison> {
  const lookUp = rationed(unrationed)
  let hasServers = false
  const searchService = async (name: string): Promise<boolean> => {
    const targets = (await lookUp(name, 'SRV')).map(plainName)
    hasServers ||= targets.length > 0
    // RFC 2782: the root as a target says that the service is not offered.
    const hosts = targets.filter((host) => host !== '')
    return anyHolds(firstFew(hosts).map((host) => isAddressOf(source, host, lookUp)))
  }
  const searchRules = async (): Promise<boolean> => {
    const rules = await lookUp(domain, 'NAPTR')
    const services = rules.map((rule) => plainName(SIP_RULE.exec(rule)?.[1] ?? ''))
    return anyHolds(firstFew(services.filter((name) => name !== '')).map(searchService))
  }

  const usual = USUAL_SERVICES.map((service) => searchService(`${service}.${domain}`))
  const isFound =
    (await anyHolds([searchRules(), ...usual])) ||
    // §4.2: the domain's own address counts only where there is no SRV record.
    (!hasServers && (await isAddressOf(source, domain, lookUp)))
  if (isFound) {
    return { outcome: 'match', detail: "the call came from a SIP server of the caller's domain" }
  }
  // An address alone is most often a web server's, so to differ from it says nothing.
  return hasServers
    ? { outcome: 'mismatch', detail: "the call came from no SIP server of the caller's domain" }
    : { outcome: 'unknown', detail: "the caller's domain names no SIP servers in DNS" }
}

/** One more than can be asked about, so that a longer list fails and never seems complete. */
function firstFew(names: readonly string[]): string[] {
  return [...new Set(names)].slice(0, MOST_SERVER_LOOK_UPS + 1)
}

function rationed(lookUp: LookUp): LookUp {
  const asked = new Set<string>()
  return async (name, type) => {
    const question = `${type} ${name}`
    if (!asked.has(question) && asked.size >= MOST_SERVER_LOOK_UPS) {
      throw new DnsFailure(`the caller's domain needs over ${MOST_SERVER_LOOK_UPS} look-ups`)
    }
    asked.add(question)
    return lookUp(name, type)
  }
}
