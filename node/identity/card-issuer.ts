import { LRUCache } from 'lru-cache'
import { covers } from '../../protocol/address.js'
import { issueCallProof, PROOF_HEADER, SALT_BYTES } from '../../protocol/call-proof.js'
import {
  type Claim,
  issueScorecard,
  SCORECARD_HEADER,
  SCORECARD_LIFE_MS,
} from '../../protocol/scorecard.js'
import type { SigningKey } from '../../protocol/signed.js'
import type { Caller } from '../../protocol/sip/caller.js'
import type { Directory } from '../federation/directory.js'
import type { Membership } from '../federation/membership.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'

/** All that the outbound door knows: the proxy authenticated this subscriber. */
const AUTHENTICATED: Claim = { cat: 'identity', name: 'authenticated', score: 3 }

export type Signing = { headers: Record<string, string> } | { unsigned: string }

export interface CardIssuerParts {
  settings: Settings
  membership: Membership
  directory: Directory
  env: Environment
}

/** Signs the calls of this domain's own subscribers, and of nobody else. */
export class CardIssuer {
  readonly #cards = new LRUCache<string, { token: string; issuedMs: number }>({ max: 20_000 })

  constructor(private readonly parts: CardIssuerParts) {}

  async sign(
    { address: caller, withheld }: Caller,
    callee: string,
    nowMs: number,
  ): Promise<Signing> {
    const { settings, membership, directory, env } = this.parts
    if (withheld) return { unsigned: 'a scorecard would give away a withheld caller' }
    if (!covers(settings, caller))
      return { unsigned: `the caller is no subscriber of ${settings.domain}` }
    if (directory.isPortedOut(settings.domain, caller))
      return { unsigned: 'the number is ported out' }
    const key = membership.signerFor(caller)?.key
    if (!key) {
      return { unsigned: membership.lapse ?? "this node's certificate does not cover the caller" }
    }
    const card = await this.#cardFor(caller, key, nowMs)
    const calleeDomain = directory.homeOf(callee)?.domain
    const call = { caller, callee, calleeDomain, card, salt: env.random(SALT_BYTES) }
    return {
      headers: { [SCORECARD_HEADER]: card, [PROOF_HEADER]: issueCallProof(call, key, nowMs) },
    }
  }

  async #cardFor(subscriber: string, key: SigningKey, nowMs: number): Promise<string> {
    const name = `${key.kid} ${subscriber}`
    const held = this.#cards.get(name)
    if (held && held.issuedMs <= nowMs && nowMs - held.issuedMs < SCORECARD_LIFE_MS / 2)
      return held.token
    const card = { issuer: this.parts.settings.domain, subscriber, claims: [AUTHENTICATED] }
    const token = await issueScorecard(card, key, nowMs)
    this.#cards.set(name, { token, issuedMs: nowMs })
    return token
  }
}
