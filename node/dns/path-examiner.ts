import { domainOf } from '../../protocol/address.js'
import { type Ip, isIpLiteral } from '../../protocol/ip.js'
import type { Member } from '../federation/directory.js'
import type { Moment, ReceivedCall } from '../identity/received-call.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import { isLocal } from './addresses.js'
import { askBlockList, type Listing } from './block-list.js'
import { type Comparison, unchecked } from './comparison.js'
import { DnsCache } from './dns-cache.js'
import { DnsClient } from './dns-client.js'
import { compareProxies } from './outbound-proxies.js'
import { DnsFailure, type Resolve } from './resolve.js'
import { compareServers } from './sip-servers.js'
import { compareSpf } from './spf/compare.js'
import { compareTlsIdentity, TLS_IDENTITY_HEADER } from './tls-identity.js'

export type { DnsAnswer, RecordType, Resolve } from './resolve.js'

export type DomainCheck = 'outbound-proxy' | 'tls-identity' | 'sip-servers' | 'spf'

/** What the way that a call came says about it. */
export interface PathFacts {
  comparisons: Partial<Record<DomainCheck, Comparison>>
  /** From the block lists that answered in time. */
  listings: Listing[]
}

type Started = [DomainCheck, Comparison | Promise<Comparison>]

/**
 * A missed deadline is a gap, and a gap keeps a call from being rejected. Callers run their own
 * DNS and could stall it for that, so their names are given up at this share of the deadline.
 */
const CALLERS_SHARE = 0.9

/** Compares a call's source and TLS identity with the caller's domain, and asks the block lists. */
export class PathExaminer {
  #client: DnsClient | undefined
  readonly #domains: DnsCache
  /** Apart, so that a flood of names that callers chose can neither evict nor starve the lists. */
  readonly #lists: DnsCache

  constructor(
    readonly parts: { settings: Settings; env: Environment; resolve: Resolve | undefined },
  ) {
    const ask: Resolve = (name, type) => {
      this.#client ??= new DnsClient(parts.settings.dns.resolvers)
      return this.#client.resolve(name, type)
    }
    this.#domains = new DnsCache(parts.resolve ?? ask, parts.env)
    this.#lists = new DnsCache(parts.resolve ?? ask, parts.env)
  }

  /** Undefined where there is nothing to check. */
  examine(
    call: ReceivedCall,
    home: Member | undefined,
    moment: Moment,
  ): Promise<PathFacts> | undefined {
    const { sourceIp, headers } = call
    if (!sourceIp && !headers.has(TLS_IDENTITY_HEADER)) return undefined
    const started = this.#compare(call, home, moment)
    const listings = sourceIp && this.#askLists(sourceIp, moment)
    if (started.length === 0 && !listings) return undefined
    return Promise.all([this.#collect(started, moment), listings ?? []]).then(
      ([comparisons, listings]) => ({ comparisons, listings }),
    )
  }

  stop(): void {
    this.#domains.stop()
    this.#lists.stop()
    this.#client?.stop()
  }

  #compare(call: ReceivedCall, home: Member | undefined, { mayAsk, nowMs }: Moment): Started[] {
    // The host behind a number is any carrier's on the way, and proves nothing about the number.
    const domain = domainOf(call.caller) ?? home?.domain
    if (domain === undefined || !isPublicName(domain)) return []
    const started: Started[] = []
    const tls = compareTlsIdentity(call.headers.get(TLS_IDENTITY_HEADER) ?? [], domain)
    if (tls) started.push(['tls-identity', tls])

    const { sourceIp: ip } = call
    if (!ip) return started
    const { proxyNames, sipServers, spf } = this.parts.settings.dns
    const { lookUp } = this.#domains
    const proxies = home?.record?.outboundProxies
    if (proxies?.length) {
      const lookUpNames = mayAsk && proxyNames ? lookUp : undefined
      started.push(['outbound-proxy', compareProxies(ip, proxies, lookUpNames)])
    }
    if (mayAsk && sipServers) started.push(['sip-servers', compareServers(ip, domain, lookUp)])
    // A record's macros can copy the source and the user part into a query to anyone.
    if (mayAsk && spf && !isLocal(ip)) {
      const [user = ''] = call.withheld ? [] : call.caller.split('@')
      started.push(['spf', compareSpf({ ip, domain, user, helo: domain, nowMs }, lookUp)])
    }
    return started
  }

  async #collect(started: Started[], moment: Moment): Promise<PathFacts['comparisons']> {
    const comparisons: PathFacts['comparisons'] = {}
    const waits = started.map(async ([check, work]) => {
      comparisons[check] =
        work instanceof Promise ? await moment.wait(check, this.#withoutGap(work, moment)) : work
    })
    await Promise.all(waits)
    return comparisons
  }

  /** Turns a failed or slow look-up into a stated reason. The work goes on and fills the cache. */
  #withoutGap(work: Promise<Comparison>, moment: Moment): Promise<Comparison> {
    const { deadlineMs } = this.parts.settings.screening
    const limitMs = Math.floor(deadlineMs * CALLERS_SHARE)
    const spentMs = deadlineMs - moment.leftMs()
    return new Promise((resolve, reject) => {
      const giveUp = (): void => resolve(unchecked(`DNS gave no answer within ${limitMs} ms`))
      const timer = setTimeout(giveUp, Math.max(0, limitMs - spentMs))
      const fail = (error: unknown): void =>
        error instanceof DnsFailure ? resolve(unchecked(error.message)) : reject(error)
      void work.then(resolve, fail).finally(() => clearTimeout(timer))
    })
  }

  #askLists(source: Ip, moment: Moment): Promise<Listing[]> | undefined {
    const zones = this.parts.settings.dns.blockLists
    if (zones.length === 0 || !moment.mayAsk || isLocal(source)) return undefined
    // Each answer is kept as it arrives, so that a slow list does not hide what another says.
    const arrived: (Listing | undefined)[] = []
    const all = zones.map(async (zone, index) => {
      arrived[index] = await askBlockList(source, zone, this.#lists.lookUp)
    })
    return moment.wait('dnsbl', Promise.all(all)).then(() => arrived.flatMap((each) => each ?? []))
  }
}

/** Switches also write addresses, bare host names and placeholders where a domain belongs. */
function isPublicName(host: string): boolean {
  return host.includes('.') && !isIpLiteral(host) && !/\.(?:invalid|localhost|local)$/.test(host)
}
