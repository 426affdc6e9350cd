import type { KeyObject } from 'node:crypto'
import { type AddressSpace, covers } from './address.js'
import { calleeDigest, cardDigest, isMeantFor, readProofHeader } from './call-proof.js'
import { shortName } from './digest.js'
import { VouchlineError } from './errors.js'
import { type Claim, SCORECARD, type Scorecard } from './scorecard.js'
import {
  isSignedBy,
  isSignedBySync,
  type Lifetime,
  readToken,
  timeliness,
  type Unverified,
} from './signed.js'
import { CLOCK_SKEW_MS, SECOND_MS } from './time.js'

/** What a member's certificate attests. */
export interface Credential extends AddressSpace {
  publicKey: KeyObject
}

/** A call as it reached the callee's domain. Addresses are canonical. */
export interface PresentedCall {
  caller: string
  callee: string
  /** The domain that is checking the call. */
  receiver: string
  /** The values of the two headers. */
  scorecard: string
  proof: string
  nowMs: number
}

export interface VerifiedScorecard {
  issuer: string
  claims: Claim[]
  /** The signed proof, without its salt. */
  proof: string
  /** The same for every copy of one proof, and so the key for noticing a replay. */
  proofId: string
  /** When the proof stops being accepted. */
  proofExpiresMs: number
}

/** Cards whose signatures were checked before, by token. A Map will do. */
export interface CheckedCards {
  get(token: string): Unverified<Scorecard> | undefined
  set(token: string, card: Unverified<Scorecard>): unknown
}

/**
 * Verifies a call's scorecard and proof offline, or throws an error that says why not.
 * `credentialOf` gives the certificate with that serial number, if it is in good standing.
 * Noticing a replay is left to the caller.
 */
export async function verifyScorecard(
  call: PresentedCall,
  credentialOf: (serial: string) => Credential | undefined,
  checked?: CheckedCards,
): Promise<VerifiedScorecard> {
  const known = checked?.get(call.scorecard)
  const card = known ?? readToken(SCORECARD, call.scorecard)
  const { proof, salt } = readProofHeader(call.proof)
  const signer = credentialOf(card.kid)
  if (!signer) throw refusal('the scorecard was signed by no member that this node knows')
  if (!known) {
    if (!(await isSignedBy(card, signer.publicKey))) throw refusal('the scorecard is forged')
    checked?.set(call.scorecard, card)
  }
  if (proof.kid !== card.kid || !isSignedBySync(proof, signer.publicKey)) {
    throw refusal('the call proof is forged')
  }
  if (proof.claims.card !== cardDigest(call.scorecard)) {
    throw refusal('the call proof belongs to another scorecard')
  }
  checkTime(card.claims, 'scorecard', call.nowMs)
  checkTime(proof.claims, 'call proof', call.nowMs)

  const caller = shortName(call.caller)
  if (card.claims.sub !== caller || proof.claims.orig !== caller) {
    throw refusal('the scorecard is for another caller')
  }
  if (card.claims.iss !== shortName(signer.domain) || !covers(signer, call.caller)) {
    throw refusal(`${signer.domain} signed for a caller that it is not certified for`)
  }
  if (proof.claims.dest !== calleeDigest(salt, call.callee)) {
    throw refusal('the call proof is for another callee, so the call was redirected or copied')
  }
  if (!isMeantFor(proof.claims, call.receiver)) {
    throw refusal('the call proof is addressed to another domain')
  }
  return {
    issuer: signer.domain,
    claims: card.claims.claims,
    proof: proof.token,
    proofId: `${signer.domain} ${proof.claims.dest}`,
    proofExpiresMs: proof.claims.exp * SECOND_MS,
  }
}

function checkTime(lifetime: Lifetime, noun: string, nowMs: number): void {
  const state = timeliness(lifetime, nowMs)
  if (state === 'expired') throw refusal(`the ${noun} has expired`)
  if (state === 'early') {
    throw refusal(`the ${noun} is dated over ${CLOCK_SKEW_MS / SECOND_MS} s in the future`)
  }
}

function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-signature', why)
}
