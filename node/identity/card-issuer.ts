import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { covers } from '../../protocol/address.js'
import { VouchlineError } from '../../protocol/errors.js'
import { plainText } from '../../protocol/schema.js'
import { SALT_BYTES } from '../../protocol/scorecard/call-proof.js'
import {
  type Claim,
  type DeviceKey,
  deviceKey,
  issueScorecard,
  MOST_DEVICE_CARD_BYTES,
  SCORECARD_HEADER,
  SCORECARD_LIFE_MS,
} from '../../protocol/scorecard/card.js'
import { importDeviceKey } from '../../protocol/scorecard/device.js'
import { type CardHeaders, cardHeaders, referencedCard } from '../../protocol/scorecard/headers.js'
import type { SigningKey } from '../../protocol/signed.js'
import type { Caller } from '../../protocol/sip/caller.js'
import { HOUR_MS, isoTime } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { GreyList } from '../history/behaviour/grey-list.js'
import type { Environment } from '../runtime/environment.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import type { Claims } from './claims.js'
import { type IssuedCard, type IssuedCards, presentTo } from './issued-cards.js'
import type { PlacedCalls } from './placed-calls.js'

export const deviceRequest = z.strictObject({
  jwk: deviceKey.extend({
    d: z.never("that is the device's private key; send only its public half").optional(),
  }),
  name: plainText(100).optional(),
  hours: z
    .int()
    .min(1)
    .max(7 * 24)
    .default(24),
})

export type Signing = { headers: CardHeaders } | { unsigned: string }

export interface CardIssuerParts {
  settings: Settings
  store: Store
  federation: Federation
  claims: Claims
  issuedCards: IssuedCards
  placedCalls: PlacedCalls
  greyList: GreyList
  env: Environment
}

/** Signs for this domain's own subscribers, and for nobody else. */
export class CardIssuer {
  readonly #cards = new LRUCache<string, { card: IssuedCard; fromMs: number; untilMs: number }>({
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ card }) => card.token.length,
  })

  constructor(private readonly parts: CardIssuerParts) {}

  sign({ address: caller, withheld }: Caller, callee: string, nowMs: number): Signing {
    const { federation, issuedCards, env } = this.parts
    if (withheld) return { unsigned: 'a scorecard would give away a withheld caller' }
    const key = this.#keyFor(caller)
    if (typeof key === 'string') return { unsigned: key }
    const card = this.#cardFor(caller, key, nowMs)
    const calleeDomain = federation.directory.homeOf(callee)?.domain
    const call = {
      caller,
      callee,
      calleeDomain,
      card: presentTo(card, calleeDomain),
      salt: env.random(SALT_BYTES),
    }
    const headers = cardHeaders(call, key, nowMs)
    if (referencedCard(headers[SCORECARD_HEADER])) issuedCards.keep(card)
    return { headers }
  }

  /** A card that only the holder of the key can use, from anywhere, until it expires. */
  async bind(
    subscriber: string,
    { jwk, name, hours }: z.infer<typeof deviceRequest>,
  ): Promise<{ id: string; scorecard: string; expiresAt: string }> {
    const { store, issuedCards, placedCalls, env } = this.parts
    const key = this.#keyFor(subscriber)
    if (typeof key === 'string')
      throw new VouchlineError('conflict', `no card can be issued: ${key}`)
    importDeviceKey(jwk)
    const signed = this.#issue(subscriber, key, env.now(), hours * HOUR_MS, deviceKey.parse(jwk))
    if (signed.token.length > MOST_DEVICE_CARD_BYTES) {
      throw new VouchlineError(
        'too-large',
        `a device's card holds at most ${MOST_DEVICE_CARD_BYTES} bytes; remove some claims`,
      )
    }
    const card = { ...signed, device: { name, assessors: [] } }
    const id = issuedCards.keep(card)
    placedCalls.noteDevice(subscriber, card.expiresMs)
    await store.commit()
    return { id, scorecard: presentTo(card, undefined), expiresAt: isoTime(card.expiresMs) }
  }

  /** Drops the cards held in memory. */
  forget(): void {
    this.#cards.clear()
  }

  /** The key to sign with, or why there is none. */
  #keyFor(caller: string): SigningKey | string {
    const { settings, federation } = this.parts
    const { membership, directory } = federation
    if (!covers(settings, caller)) return `the caller is no subscriber of ${settings.domain}`
    if (directory.isPortedOut(settings.domain, caller)) return 'the number is ported out'
    return (
      membership.signerFor(caller)?.key ??
      membership.lapse ??
      "this node's certificate does not cover the caller"
    )
  }

  #cardFor(subscriber: string, key: SigningKey, nowMs: number): IssuedCard {
    const { claims, greyList } = this.parts
    const name = `${key.kid} ${claims.revision} ${greyList.credit(subscriber)} ${subscriber}`
    const held = this.#cards.get(name)
    if (held && held.fromMs <= nowMs && nowMs < held.untilMs) return held.card
    const { claimsUntilMs, ...card } = this.#issue(subscriber, key, nowMs, SCORECARD_LIFE_MS)
    this.#cards.set(name, {
      card,
      fromMs: nowMs,
      untilMs: Math.min(claimsUntilMs, nowMs + SCORECARD_LIFE_MS / 2),
    })
    return card
  }

  #issue(
    subscriber: string,
    key: SigningKey,
    nowMs: number,
    lifeMs: number,
    jwk?: DeviceKey,
  ): IssuedCard & { claimsUntilMs: number } {
    const { settings, claims, greyList } = this.parts
    const { catalogue, method, weights } = settings.scorecards
    const implied = ['identity.authenticated', ...(jwk ? ['device.bound'] : [])]
    const { rows, secrets, untilMs } = claims.rowsFor(subscriber, implied)
    const content = {
      iss: settings.domain,
      sub: subscriber,
      db: catalogue.id,
      method,
      weights,
      claims: lowered(rows, greyList.credit(subscriber)),
      cnf: jwk && { jwk },
    }
    // A device keeps its card, so the card must end with the first of its claims.
    const spanMs = jwk ? Math.min(lifeMs, untilMs - nowMs) : lifeMs
    const token = issueScorecard(content, key, nowMs, spanMs)
    return { token, subscriber, secrets, expiresMs: nowMs + spanMs, claimsUntilMs: untilMs }
  }
}

/** The claims of a subscriber who spams. A third party's cannot be lowered, so it is left out. */
function lowered(rows: Claim[], credit: number): Claim[] {
  if (credit === 1) return rows
  return rows.flatMap((row) => (row.jws ? [] : { ...row, score: Math.floor(row.score * credit) }))
}
