import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { canonicalAddress } from '../../protocol/address.js'
import { parseDomain } from '../../protocol/domain.js'
import {
  AUTHENTICATION_METHODS,
  type DomainPolicy,
  type DomainRecord,
  domainPolicy,
  PENALTIES,
  RATE_PERIODS,
  RECORD_LIFE_MS,
  RECORD_LIMITS,
} from '../../protocol/domain-record.js'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import { formatNetwork, parseNetwork } from '../../protocol/ip.js'
import { inRanges, mergeRanges, parseNumberRange } from '../../protocol/number-ranges.js'
import { MOST_WORK } from '../../protocol/puzzle.js'
import { plainText } from '../../protocol/schema.js'
import { credits } from '../../protocol/stake.js'
import { SECOND_MS } from '../../protocol/time.js'
import { CATCH_UP_MS } from '../cluster/siblings.js'
import type { Chores } from '../runtime/chores.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import type { Directory } from './directory.js'
import type { Membership } from './membership.js'
import type { Publisher } from './replication/publisher.js'
import type { SignedItemKind } from './replication/signed-items.js'

const KEY = 'policy'

export const recordRequest = z.strictObject({
  authentication: z.array(z.enum(AUTHENTICATION_METHODS)).max(8).optional(),
  rateLimit: z.strictObject({ calls: z.int().min(1), per: z.enum(RATE_PERIODS) }).optional(),
  penalties: z.array(z.enum(PENALTIES)).max(8).optional(),
  outboundProxies: z.array(z.string()).max(RECORD_LIMITS.outboundProxies).optional(),
  portedOut: z.array(z.string()).max(RECORD_LIMITS.portedOut).optional(),
  abuseContact: plainText(200)
    .regex(
      /^(?:https:\/\/\S+|(?:mailto:|sips?:)?[^\s@:]+@[^\s@]+|(?:tel:)?\+[\d -]{4,})$/,
      'write a mail address, an https URL or a number with a plus',
    )
    .optional(),
  signsAllCalls: z.boolean().optional(),
  puzzles: z.strictObject({ mostWork: z.int().min(8).max(MOST_WORK) }).optional(),
  stakes: z.strictObject({ amount: credits }).optional(),
})
export type RecordRequest = z.infer<typeof recordRequest>

export interface OwnRecordParts {
  settings: Settings
  store: Store
  chores: Chores
  directory: Directory
  membership: Membership
  publisher: Publisher
  kind: SignedItemKind<DomainRecord>
  now: () => number
}

/** This domain's record: what the operator last asked for, kept published. */
export class OwnRecord {
  readonly #saved: Table<DomainPolicy>

  constructor(private readonly parts: OwnRecordParts) {
    const onChange = parts.chores.trigger('renewing the record', () => this.renew())
    this.#saved = parts.store.table('own-record', { onChange })
  }

  /** Replaces the whole record. */
  async publish(request: RecordRequest): Promise<void> {
    const policy = this.#policyOf(request)
    await this.#sign(policy)
    this.#saved.put(KEY, policy)
    await this.parts.store.commit()
  }

  /** Signs the record again at half its life, or when it or the certificate is no longer current. */
  async renew(): Promise<void> {
    const { store } = this.parts
    if (!this.#due()) return
    // A process that lags would put the old record in the place of a sibling's new one.
    if (store.isShared && !(await store.catchUp(CATCH_UP_MS))) return
    const policy = this.#due()
    if (policy) await this.#sign(policy)
  }

  #due(): DomainPolicy | undefined {
    const { membership, directory, publisher, kind, now } = this.parts
    const policy = this.#saved.get(KEY)
    const own = membership.active?.certificate
    if (!policy || !own) return undefined
    const current = publisher.current(kind, '')
    const signer = current && directory.certificate(current.kid)
    if (!current || !signer) return policy
    // Were each process to want its own signature on it, they would take turns for ever.
    const isSiblings =
      signer.peerId !== own.peerId &&
      !directory.faultOf(signer) &&
      directory.nodesOf(own.domain).includes(signer.peerId)
    const isCurrent =
      (signer.serial === own.serial || isSiblings) &&
      current.claims.exp * SECOND_MS - now() > RECORD_LIFE_MS / 2 &&
      isDeepStrictEqual(asSent(current.claims), asSent(policy))
    return isCurrent ? undefined : policy
  }

  async #sign(policy: DomainPolicy): Promise<void> {
    const { membership, publisher, kind } = this.parts
    await publisher.publish(kind, { ...policy, class: membership.require().certificate.class })
  }

  #policyOf(request: RecordRequest): DomainPolicy {
    const { authentication = [], penalties = [], outboundProxies = [], portedOut = [] } = request
    return {
      ...request,
      authentication: [...new Set(authentication)],
      penalties: [...new Set(penalties)],
      outboundProxies: at('outboundProxies', () => [...new Set(outboundProxies.map(parseProxy))]),
      portedOut: at('portedOut', () => mergeRanges(portedOut.map((text) => this.#ownRange(text)))),
      signsAllCalls: request.signsAllCalls ?? false,
    }
  }

  #ownRange(text: string): string {
    const { settings, membership } = this.parts
    const range = parseNumberRange(text.startsWith('+') ? text : canonicalAddress(text, settings))
    if (inRanges(range, membership.require().certificate.numbers)) return range
    throw new VouchlineError(
      'invalid-input',
      `${quote(text)} is outside this domain's certified ranges`,
    )
  }
}

function parseProxy(text: string): string {
  const network = parseNetwork(text.trim())
  return network ? formatNetwork(network) : parseDomain(text)
}

function asSent(policy: DomainPolicy): unknown {
  return JSON.parse(JSON.stringify(domainPolicy.parse(policy)))
}
