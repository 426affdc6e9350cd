import { LRUCache } from 'lru-cache'
import { cardDigest } from '../../protocol/scorecard/call-proof.js'
import { SCORECARD } from '../../protocol/scorecard/card.js'
import { disclose, splitPresentation } from '../../protocol/scorecard/disclosure.js'
import { CARD } from '../../protocol/scorecard/messages.js'
import type { Credential } from '../../protocol/scorecard/verifier.js'
import { isSignedBySync, readToken } from '../../protocol/signed.js'
import type { Federation } from '../federation/federation.js'
import type { Assessments } from './assessments.js'
import { type IssuedCards, presentTo } from './issued-cards.js'

type Delivery = Promise<{ scorecard?: string | undefined } | undefined>

export interface CardFetcherParts {
  federation: Federation
  issuedCards: IssuedCards
  assessments: Assessments
}

/** Both ends of a card that travels by reference. */
export class CardFetcher {
  readonly #fetched = new LRUCache<string, string>({
    maxSize: 8 * 1024 * 1024,
    sizeCalculation: (card) => card.length,
  })

  constructor(private readonly parts: CardFetcherParts) {}

  start(): void {
    const { federation, issuedCards } = this.parts
    federation.peers.serve(CARD, ({ id }, peer) => {
      const card = issuedCards.get(id)
      return { scorecard: card && presentTo(card, peer.domain) }
    })
  }

  forget(): void {
    this.#fetched.clear()
  }

  /** The card, if it can be had without asking anyone. */
  held(id: string): string | undefined {
    const { federation, issuedCards, assessments } = this.parts
    const own = issuedCards.get(id)
    return own
      ? presentTo(own, federation.membership.domain)
      : (this.#fetched.get(id) ?? assessments.held(id))
  }

  /** From the issuer, or for a device's card from a domain that assessed it, whichever is first. */
  async fetch(id: string, issuer: Credential, isDevices: boolean): Promise<string | undefined> {
    const { overlay, peers } = this.parts.federation
    const deliveries: Delivery[] = overlay
      .reach(issuer.domain)
      .map((linking) => linking.then((peer) => peer && peers.askNow(peer, CARD, { id })))
    if (isDevices) deliveries.push(this.parts.assessments.find(id))
    const scorecard = await Promise.any(deliveries.map((each) => genuine(each, id, issuer))).catch(
      () => undefined,
    )
    if (scorecard) this.#fetched.set(id, scorecard)
    return scorecard
  }
}

/** Rejects a spoilt copy, so that it neither wins the race nor stays in the cache. */
async function genuine(delivery: Delivery, id: string, issuer: Credential): Promise<string> {
  const scorecard = (await delivery)?.scorecard ?? ''
  const { token, disclosures } = splitPresentation(scorecard)
  const card = readToken(SCORECARD, token)
  if (cardDigest(token) !== id || !isSignedBySync(card, issuer.publicKey))
    throw new Error('not that card')
  disclose(card.claims.claims, disclosures)
  return scorecard
}
