import { z } from 'zod'
import { canonicalHost, parseDomain } from '../../protocol/domain.js'
import { parseHostPort } from '../../protocol/ip.js'
import { MOST_NUMBER_RANGES, mergeRanges, parseNumberRange } from '../../protocol/number-ranges.js'
import { parseCountry } from '../../protocol/phone-number.js'
import { parsedBy } from '../../protocol/schema.js'
import { dnsSettings } from '../dns/settings.js'
import { behaviourSettings } from '../history/behaviour/settings.js'
import { scorecardSettings } from '../identity/settings.js'
import { redressSettings } from '../policy/redress-settings.js'
import { policySettings } from '../policy/settings.js'
import { ruleSettings } from '../rules/settings.js'
import { shakenSettings } from '../shaken/settings.js'
import { referralSettings } from '../social/settings.js'
import { challengeSettings } from '../stages/audio-settings.js'
import { stageSettings } from '../stages/settings.js'
import { parseStoreUrl, STORE_URL } from '../store/postgres/url.js'
import { type Leaf, leavesOf, shapeOf } from './setting-shapes.js'
import {
  fileOf,
  flag,
  listenAddress,
  listOf,
  network,
  oneOf,
  section,
  whole,
  written,
} from './setting-types.js'

export const DEFAULT_LISTEN = {
  http: '127.0.0.1:8470',
  sip: '127.0.0.1:5470',
  sipOutbound: '127.0.0.1:5471',
  p2p: '127.0.0.1:4470',
} as const

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const

const hostAndPort = written('a host and port, such as node.a.example:4470', parseHostPort)
const sipHost = written('a host, with or without a port', (text) =>
  parseHostPort(text) ? text : canonicalHost(text),
)

export const settingsSchema = z.strictObject({
  domain: z
    .string('it is missing; add a line such as "domain: a.example"')
    .pipe(parsedBy(parseDomain)),
  numbers: listOf(parsedBy(parseNumberRange), MOST_NUMBER_RANGES)
    .transform(mergeRanges)
    .default([]),
  country: parsedBy(parseCountry).optional(),
  aliases: listOf(written('a host name or IP address', canonicalHost), 100).default([]),
  store: written(STORE_URL, parseStoreUrl, { pattern: '^postgres(ql)?://' })
    .optional()
    .describe('The PostgreSQL database that holds the data. Without it, the folder does.'),
  http: section({
    listen: listenAddress.prefault(DEFAULT_LISTEN.http),
    tls: z
      .strictObject({ certificate: fileOf('the certificate'), key: fileOf('its private key') })
      .optional(),
  }),
  sip: section({
    listen: listenAddress.prefault(DEFAULT_LISTEN.sip),
    outboundListen: listenAddress.prefault(DEFAULT_LISTEN.sipOutbound),
    proxies: listOf(network, 1000).prefault(['127.0.0.0/8', '::1']),
    passStatus: oneOf([302, 404, 503]).default(302),
    rejectStatus: oneOf([608, 607, 603, 403]).default(608),
    redirectHost: sipHost.optional(),
    outboundRedirectHost: sipHost.optional(),
    headersInContact: flag.default(false),
  }),
  p2p: section({
    listen: listenAddress.prefault(DEFAULT_LISTEN.p2p),
    announce: listOf(hostAndPort, 8).default([]),
    maxPeers: whole(2, 200).default(64),
  }),
  screening: section({
    deadlineMs: whole(1, 10_000).default(150),
    weights: z.record(z.string(), whole(0, 100)).default({}),
  }),
  behaviour: behaviourSettings,
  policy: policySettings,
  rules: ruleSettings,
  challenge: challengeSettings,
  stages: stageSettings,
  redress: redressSettings,
  emergency: section({
    numbers: listOf(
      written('a number such as 112', (text) => /^\+?\d{2,15}$/.exec(text)?.[0]),
      100,
    ).default([]),
    callbackMinutes: whole(60, 7 * 24 * 60).default(60),
  }),
  scorecards: scorecardSettings,
  referrals: referralSettings,
  shaken: shakenSettings,
  dns: dnsSettings,
  calls: section({
    keepDays: whole(1, 30).default(7),
    keepCalls: whole(1000, 10_000_000).default(1_000_000),
  }),
  audit: section({ keepDays: whole(1, 3650).default(365) }),
  ratings: section({ share: flag.default(true) }),
  log: section({ level: oneOf(LOG_LEVELS).default('info') }),
})

export type Settings = z.output<typeof settingsSchema>

export function allSettings(): Leaf[] {
  return leavesOf(shapeOf(settingsSchema))
}
