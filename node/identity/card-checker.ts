import { LRUCache } from 'lru-cache'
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
  verifyScorecardSync,
} from '../../protocol/scorecard/verifier.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import type { Federation } from '../federation/federation.js'
import type { Assessments, Endorsement } from './assessments.js'
import type { CardFetcher } from './card-fetcher.js'
import type { FirstUses } from './first-uses.js'
import type { Moment, ReceivedCall } from './received-call.js'

export interface ProvenCall {
  verified: VerifiedProof
  /** Absent where the card travelled by reference and could not be fetched. */
  card?: VerifiedScorecard | undefined
  endorsement?: Endorsement | undefined
}
/** `isPartial`: one of the two headers was lost on the way. */
export type ScorecardFact = ProvenCall | { refused: string; isPartial?: boolean }

/** A promise only where a peer is asked. It gives undefined, with a gap, where that did not do. */
export type Checking = ScorecardFact | Promise<ScorecardFact | undefined>

export interface Presented {
  scorecard: string
  proof: string
}

export interface CardCheckerParts {
  firstUses: FirstUses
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
  readonly #credentialOf: CredentialSource = (serial) =>
    this.parts.federation.directory.credential(serial)

  constructor(private readonly parts: CardCheckerParts) {}

  /** Undefined for a call that presents nothing. */
  check(call: ReceivedCall, moment: Moment): Checking | undefined {
    const scorecard = firstHeader(call.headers, CARD_FIELD)
    const proof = firstHeader(call.headers, PROOF_FIELD)
    if (scorecard && proof) return this.verify(call, { scorecard, proof }, moment)
    if (!scorecard && !proof) return undefined
    const refused = scorecard
      ? 'the scorecard came without its call proof'
      : 'the call proof came without its scorecard'
    return { refused, isPartial: true }
  }

  verify(call: ReceivedCall, { scorecard, proof }: Presented, moment: Moment): Checking {
    const { caller, callee } = call
    const receiver = this.parts.federation.membership.domain
    const presented = { caller, callee, receiver, nowMs: moment.nowMs, scorecard, proof }
    try {
      const proven = this.#prove(presented, moment)
      return proven instanceof Promise
        ? proven.then((later) => later && this.#admit(later, call, moment), refusalOf)
        : this.#admit(proven, call, moment)
    } catch (error) {
      return refusalOf(error)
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

  #prove(call: PresentedCall, moment: Moment): ProvenCall | Promise<ProvenCall | undefined> {
    const reference = referencedCard(call.scorecard)
    const scorecard =
      reference === undefined
        ? call.scorecard
        : this.parts.cardFetcher.held(readProofHeader(call.proof).proof.claims.card)
    if (scorecard === undefined) return this.#proveByReference(call, moment)
    return this.#proveWithCard(reference === undefined ? call : { ...call, scorecard }, moment)
  }

  async #proveByReference(call: PresentedCall, moment: Moment): Promise<ProvenCall | undefined> {
    const { signer, cardId, proven } = verifyProofAlone(call, this.#credentialOf)
    // With the issuer's own proof the caller is known already, and the card only adds to that.
    const scorecard = moment.mayAsk
      ? await moment.hope(this.parts.cardFetcher.fetch(cardId, signer, !proven))
      : undefined
    if (scorecard) return this.#proveWithCard({ ...call, scorecard }, moment)
    if (!proven)
      moment.miss(
        'scorecard',
        `the card that the call refers to cannot be had from ${signer.domain}`,
      )
    return proven && { verified: proven }
  }

  #proveWithCard(call: PresentedCall, moment: Moment): ProvenCall | Promise<ProvenCall> {
    const card = verifyScorecardSync(call, this.#credentialOf, this.#checked)
    // Too large to go into a rating, it would let its holder call without ever being reported.
    if (card.isDeviceBound && card.card.length > MOST_DEVICE_CARD_BYTES)
      throw new VouchlineError('too-large', "the device's scorecard is too large")
    if (!card.isDeviceBound || !moment.mayAsk) return { verified: card, card }
    return moment.hope(this.parts.assessments.find(cardDigest(card.card))).then((endorsement) => ({
      verified: card,
      card,
      endorsement: endorsement?.domain === card.issuer ? undefined : endorsement,
    }))
  }

  #admit(proven: ProvenCall, { caller, callId }: ReceivedCall, moment: Moment): ScorecardFact {
    const { federation, firstUses } = this.parts
    const { issuer, proofId, proofExpiresMs } = proven.verified
    if (federation.directory.isPortedOut(issuer, caller))
      return { refused: `${issuer} says that this number has left it` }
    if (firstUses.claim(proofId, proofExpiresMs, callId, moment)) return proven
    return { refused: 'the call proof is a replay: another call has used it' }
  }
}

/** A refusal is a result; only other errors are gaps. */
function refusalOf(error: unknown): ScorecardFact {
  if (error instanceof VouchlineError) return { refused: error.message }
  throw error
}
