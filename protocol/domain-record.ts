import { z } from 'zod'
import { publication } from './publication.js'
import { plainText } from './schema.js'
import type { SignedKind } from './signed.js'
import { credits } from './stake.js'
import { DAY_MS } from './time.js'

export const AUTHENTICATION_METHODS = ['none', 'address', 'digest', 'certificate', 'sim'] as const
export const PENALTIES = ['warning', 'throttling', 'suspension', 'termination', 'fine'] as const
export const RATE_PERIODS = ['minute', 'hour', 'day'] as const
export const RECORD_LIFE_MS = 30 * DAY_MS
export const RECORD_LIMITS = { outboundProxies: 32, portedOut: 2000 } as const

/** Words are not held to today's lists, so that a later release can add some. */
const word = z.string().regex(/^[a-z\d-]{1,32}$/)

/** What a domain says about itself (Srivastava and Schulzrinne, DAPES, §6.2). */
export const domainPolicy = z.object({
  authentication: z.array(word).max(8),
  rateLimit: z.object({ calls: z.int().min(1), per: word }).optional(),
  penalties: z.array(word).max(8),
  /** Host names and networks. */
  outboundProxies: z
    .array(z.string().regex(/^[\w.:/-]{1,253}$/))
    .max(RECORD_LIMITS.outboundProxies),
  /** Numbers and prefixes inside the certified ranges that the domain no longer serves. */
  portedOut: z.array(z.string().regex(/^\+\d{1,15}$/)).max(RECORD_LIMITS.portedOut),
  abuseContact: plainText(200).optional(),
  signsAllCalls: z.boolean(),
  /** The domain's proxy takes a 419 to its node, which solves puzzles of up to this many bits. */
  puzzles: z.object({ mostWork: z.int().min(1) }).optional(),
  /** The domain stakes on its calls and pays what is forfeited, and asks this of others' calls. */
  stakes: z.object({ amount: credits }).optional(),
})
export type DomainPolicy = z.infer<typeof domainPolicy>

/** `class` repeats the signer's certificate, and a record that differs from it is refused. */
const domainRecord = publication.extend({ class: word, ...domainPolicy.shape })
export type DomainRecord = z.infer<typeof domainRecord>

export const DOMAIN_RECORD: SignedKind<DomainRecord> = {
  typ: 'vl-domain',
  noun: 'domain record',
  mostBytes: 64 * 1024,
  longestLifeMs: RECORD_LIFE_MS,
  claims: domainRecord,
}
