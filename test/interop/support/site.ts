import { mkdtempSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT } from '../../support/command.js'
import type { NodeProcess } from './nodes.js'
import { type Address, freeAddress, hostPort, loopback, type Rig } from './processes.js'
import { type Answering, answerAt, type Dialling, dial, isBound } from './sipp.js'

export const EXAMPLES = join(ROOT, 'examples/kamailio')
export const CONFIGS = ['redirect.cfg', 'http.cfg']
export const HOSTS = {
  proxyA: loopback(1),
  proxyB: loopback(2),
  phone: loopback(3),
  pbx: loopback(4),
  carrier: loopback(5),
  trustedCarrier: loopback(6),
  stranger: loopback(7),
}
/** For tests of verdicts, which a slow machine must not turn into tests of timeouts. */
export const PATIENT = { NODE_TIMEOUT_MS: 20_000, NODE_TIMEOUT_SECONDS: 20 }

const SUBSCRIBERS = 200
let subscribersUsed = 0

export type Site = Awaited<ReturnType<typeof startSite>>
export type SiteNode = Pick<NodeProcess, 'domain' | 'prefix' | 'endpoints' | 'proxyToken'>
export type SiteValues = Record<string, string | number | undefined>

/** Kamailio with an example configuration as it is shipped. An undefined value keeps its default. */
export async function startSite(
  rig: Rig,
  config: string,
  node: SiteNode,
  proxy: Address,
  values: SiteValues,
) {
  const { domain, prefix, endpoints } = node
  const number = (index: number) => `${prefix}${1000 + index}`
  const users = ['bob', ...Array.from({ length: SUBSCRIBERS }, (_, index) => number(index))]
  const rows = users.map((user) => `${user}:secret-${user}\n`)
  const dir = mkdtempSync(join(rig.dir, 'kamailio-'))
  writeFileSync(join(dir, 'subscriber'), `username(str) password(str)\n${rows.join('')}`)

  const defines = Object.entries({
    DOMAIN: domain,
    NUMBERS: prefix,
    LISTEN: hostPort(proxy),
    SUBSCRIBERS: dir,
    TRUNK_SOURCES: HOSTS.carrier,
    TRUSTED_TRUNK_SOURCES: `${loopback(128)}/25,${HOSTS.trustedCarrier}`,
    PBX_SOURCES: HOSTS.pbx,
    NODE_SIP: endpoints.sip,
    NODE_SIP_OUTBOUND: endpoints.sipOutbound,
    NODE_URL: endpoints.http,
    NODE_TOKEN: node.proxyToken,
    ...values,
  }).flatMap(([name, value]) => (value === undefined ? [] : ['-A', `${name}=${value}`]))
  const flags = ['-DD', '-E', '-n', '2', '-N', '2', '-Y', dir, '-f', join(EXAMPLES, config)]
  const kamailio = rig.start('kamailio', [...flags, ...defines])
  await kamailio.until(() => isBound(proxy, 'udp') && isBound(proxy, 'tcp'))

  /** By default a subscriber whom no other test has used, and who so has no history. */
  function subscriber(user = number(subscribersUsed++)) {
    const uri = `sip:${user}@${domain}`
    const phone = {
      host: HOSTS.phone,
      proxy,
      from: `<${uri}>`,
      login: { user, password: `secret-${user}` },
    }
    const register = (more: Partial<Dialling> = {}) =>
      dial({ ...phone, method: 'REGISTER', uri: `sip:${domain}`, to: `<${uri}>`, ...more })
    return {
      user,
      uri,
      register,
      dial: (to: string, more: Partial<Dialling> = {}) => dial({ ...phone, uri: to, ...more }),
      /** Registers a phone that answers one call. */
      async phone(options?: Answering) {
        const at = await freeAddress(HOSTS.phone)
        expect((await register({ port: at.port })).status).toBe(200)
        return answerAt(at, options)
      },
    }
  }

  let logRead = 0
  return {
    subscriber,
    /** A request with no password, from a carrier, the PBX or a stranger. */
    dialFrom: (host: string, caller: string, uri: string, more: Partial<Dialling> = {}) =>
      dial({ host, proxy, from: `<sip:${caller}@carrier.example>`, uri, ...more }),
    /** What Kamailio has complained of since the last look. */
    errors() {
      const fresh = kamailio.output().slice(logRead)
      logRead += fresh.length
      return fresh.match(/^.*\b(?:WARNING|ERROR|CRITICAL|BUG):.*$/gm) ?? []
    },
  }
}

/** One site, whose trunk is an address at which a test can answer. */
export async function loneSite(rig: Rig, config: string, node: SiteNode, values: SiteValues) {
  const trunk = await freeAddress(HOSTS.carrier)
  const proxy = await freeAddress(HOSTS.proxyA)
  const site = await startSite(rig, config, node, proxy, { TRUNK: hostPort(trunk), ...values })
  return { ...site, trunk, proxy }
}

/** Two sites, each the other's trunk: over TCP from the first, and over UDP from the second. */
export async function linkedSites(rig: Rig, config: string, nodes: SiteNode[], values: SiteValues) {
  const [atA, atB] = [await freeAddress(HOSTS.proxyA), await freeAddress(HOSTS.proxyB)]
  const [a, b] = await Promise.all([
    startSite(rig, config, nodes[0], atA, { TRUNK: `${hostPort(atB)};transport=tcp`, ...values }),
    startSite(rig, config, nodes[1], atB, { TRUNK: hostPort(atA), ...values }),
  ])
  return { a, b }
}
