import { LRUCache } from 'lru-cache'
import { digest } from '../../protocol/digest.js'
import { attempt, VouchlineError } from '../../protocol/errors.js'
import { cardDigest, PROOF_HEADER, readProofHeader } from '../../protocol/scorecard/call-proof.js'
import { MOST_DEVICE_CARD_BYTES, SCORECARD_HEADER } from '../../protocol/scorecard/card.js'
import { referencedCard } from '../../protocol/scorecard/headers.js'
import {
  type CredentialSource,
  type PresentedCall,
  type VerifiedProof,
  type VerifiedScorecard,
  verifyProofAlone,
  verifyScorecard,
} from '../../protocol/scorecard/verifier.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { CLOCK_SKEW_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'
import type { Assessments, Endorsement } from './assessments.js'
import type { CardFetcher } from './card-fetcher.js'
import type { Moment, ReceivedCall } from './received-call.js'

export interface ProvenCall {
  verified: VerifiedProof
  /** Absent where the card travelled by reference and could not be fetched. */
  card?: VerifiedScorecard | undefined
  endorsement?: Endorsement | undefined
}
/** `isPartial`: one of the two headers was lost on the way. */
export type ScorecardFact = ProvenCall | { refused: string; isPartial?: boolean }

export interface Presented {
  scorecard: string
  proof: string
}

export interface CardCheckerParts {
  store: Store
  federation: Federation
  cardFetcher: CardFetcher
  assessments: Assessments
}

const CARD_FIELD = SCORECARD_HEADER.toLowerCase()
const PROOF_FIELD = PROOF_HEADER.toLowerCase()
const CACHE_BYTES = 8 * 1024 * 1024

/** Verifies the scorecards on inbound calls, and lets each proof serve one call. */
export class CardChecker {
  readonly #checked = new LRUCache<string, object>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (_, name) => name.length,
  })
  /** The digest of the Call-ID that first used a proof, by the proof's expiry and id. */
  readonly #firstUses: Table<string>
  readonly #credentialOf: CredentialSource = (serial) =>
    this.parts.federation.directory.credential(serial)

  constructor(private readonly parts: CardCheckerParts) {
    this.#firstUses = parts.store.table('proof-uses')
  }

  /** Undefined, at once, for a call that presents nothing. */
  check(call: ReceivedCall, moment: Moment): Promise<ScorecardFact | undefined> | undefined {
    const scorecard = firstHeader(call.headers, CARD_FIELD)
    const proof = firstHeader(call.headers, PROOF_FIELD)
    if (scorecard && proof) return this.verify(call, { scorecard, proof }, moment)
    if (!scorecard && !proof) return undefined
    const refused = scorecard
      ? 'the scorecard came without its call proof'
      : 'the call proof came without its scorecard'
    return Promise.resolve({ refused, isPartial: true })
  }

  /** Undefined, with a gap, where that could not be finished. */
  async verify(
    call: ReceivedCall,
    presented: Presented,
    moment: Moment,
  ): Promise<ScorecardFact | undefined> {
    const { directory, membership } = this.parts.federation
    const { caller, callee } = call
    try {
      const proven = await this.#prove(
        { caller, callee, receiver: membership.domain, nowMs: moment.nowMs, ...presented },
        moment,
      )
      if (!proven) return undefined
      const { issuer } = proven.verified
      if (directory.isPortedOut(issuer, caller))
        return { refused: `${issuer} says that this number has left it` }
      if (!this.#isFirstUse(proven.verified, call.callId, moment)) {
        return { refused: 'the call proof is a replay: another call has used it' }
      }
      return proven
    } catch (error) {
      if (error instanceof VouchlineError) return { refused: error.message }
      throw error
    }
  }

  /** Whether a domain signed this very call under another of its addresses, as before a gateway. */
  isRenamed({ callee, headers }: ReceivedCall, home: string, { nowMs }: Moment): boolean {
    const proof = firstHeader(headers, PROOF_FIELD) ?? ''
    const receiver = this.parts.federation.membership.domain
    const signed = attempt(() => {
      const caller = readProofHeader(proof).proof.claims.orig
      return verifyProofAlone({ caller, callee, receiver, proof, nowMs }, this.#credentialOf)
    })
    return signed?.proven?.issuer === home
  }

  forget(): void {
    this.#checked.clear()
  }

  sweep(nowMs: number): Promise<void> {
    return clear(this.#firstUses, { before: timeKey(nowMs - CLOCK_SKEW_MS) })
  }

  async #prove(call: PresentedCall, moment: Moment): Promise<ProvenCall | undefined> {
    if (referencedCard(call.scorecard) === undefined) return this.#proveWithCard(call, moment)
    const { signer, cardId, proven } = verifyProofAlone(call, this.#credentialOf)
    const held = this.parts.cardFetcher.held(cardId)
    const fetching =
      held || !moment.mayAsk ? undefined : this.parts.cardFetcher.fetch(cardId, signer, !proven)
    // With the issuer's own proof the caller is known already, and the card only adds to that.
    const scorecard = held ?? (fetching && (await moment.hope(fetching)))
    if (scorecard) return this.#proveWithCard({ ...call, scorecard }, moment)
    if (!proven)
      moment.miss(
        'scorecard',
        `the card that the call refers to cannot be had from ${signer.domain}`,
      )
    return proven && { verified: proven }
  }

  async #proveWithCard(call: PresentedCall, moment: Moment): Promise<ProvenCall | undefined> {
    // A refusal is a result; only other errors and lateness are gaps.
    const verifying = verifyScorecard(call, this.#credentialOf, this.#checked).catch((error) =>
      error instanceof VouchlineError ? error : Promise.reject(error),
    )
    const card = await moment.wait('scorecard', verifying)
    if (card instanceof VouchlineError) throw card
    if (!card?.isDeviceBound) return card && { verified: card, card }
    // Too large to go into a rating, it would let its holder call without ever being reported.
    if (card.card.length > MOST_DEVICE_CARD_BYTES)
      throw new VouchlineError('too-large', "the device's scorecard is too large")
    const endorsement = moment.mayAsk
      ? await moment.hope(this.parts.assessments.find(cardDigest(card.card)))
      : undefined
    return {
      verified: card,
      card,
      endorsement: endorsement?.domain === card.issuer ? undefined : endorsement,
    }
  }

  /**
   * The proof does not name the Call-ID, which changes on the way. But retransmissions and forks of
   * one call arrive with the same one, and another call does not.
   */
  #isFirstUse(
    { proofExpiresMs, proofId }: VerifiedProof,
    callId: string | undefined,
    moment: Moment,
  ): boolean {
    const key = `${timeKey(proofExpiresMs)} ${proofId}`
    const user = callId === undefined ? '' : digest(callId)
    const firstUser = this.#firstUses.get(key)
    if (firstUser === undefined && !moment.isDryRun) this.#firstUses.put(key, user)
    return firstUser === undefined || (firstUser === user && user !== '')
  }
}
