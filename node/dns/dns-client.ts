import type { RecordWithTtl } from 'node:dns'
import { Resolver } from 'node:dns/promises'
import { codeOf } from '../../protocol/errors.js'
import { formatHostPort, type HostPort } from '../../protocol/ip.js'
import type { DnsAnswer, RecordType } from './resolve.js'

/** Far beyond a call's deadline, since a late answer still serves the next call. */
const PATIENCE = { timeout: 1000, tries: 2 }

/** Asks through c-ares, so that a slow name never holds a thread that the store needs. */
export class DnsClient {
  readonly #resolver = new Resolver(PATIENCE)

  /** Without `servers`, it asks those of the system. */
  constructor(servers: readonly HostPort[]) {
    if (servers.length > 0) this.#resolver.setServers(servers.map(formatHostPort))
  }

  async resolve(name: string, type: RecordType): Promise<DnsAnswer> {
    try {
      return await this.#ask(name, type)
    } catch (error) {
      if (codeOf(error) === 'ENOTFOUND' || codeOf(error) === 'ENODATA') return { records: [] }
      throw error
    }
  }

  stop(): void {
    this.#resolver.cancel()
  }

  async #ask(name: string, type: RecordType): Promise<DnsAnswer> {
    const dns = this.#resolver
    switch (type) {
      case 'A':
        return withTtl(await dns.resolve4(name, { ttl: true }))
      case 'AAAA':
        return withTtl(await dns.resolve6(name, { ttl: true }))
      case 'MX':
        return { records: (await dns.resolveMx(name)).map(({ exchange }) => exchange) }
      case 'NAPTR': {
        const rules = await dns.resolveNaptr(name)
        return { records: rules.map((rule) => `${rule.flags} ${rule.service} ${rule.replacement}`) }
      }
      case 'PTR':
        return { records: await dns.resolvePtr(name) }
      case 'SRV':
        return { records: (await dns.resolveSrv(name)).map((target) => target.name) }
      case 'TXT':
        return { records: (await dns.resolveTxt(name)).map((strings) => strings.join('')) }
    }
  }
}

/** Node tells the TTL of addresses only. */
function withTtl(found: readonly RecordWithTtl[]): DnsAnswer {
  const ttlSeconds = found.length > 0 ? Math.min(...found.map(({ ttl }) => ttl)) : undefined
  return { records: found.map(({ address }) => address), ttlSeconds }
}
