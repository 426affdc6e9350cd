import { covers } from '../address.js'
import { shortName } from '../digest.js'
import { isSignedBySync, type Unverified } from '../signed.js'
import { SECOND_MS } from '../time.js'
import { type CallProof, calleeDigest, isMeantFor, readProofHeader } from './call-proof.js'
import { SCORECARD } from './card.js'
import { OpenedCard, type VerifiedClaim } from './opened-card.js'
import {
  type Credential,
  type CredentialSource,
  checkTime,
  currentSigner,
  refusal,
  signerOf,
} from './signer.js'
import { type ByCategory, TOTAL_METHODS, type TotalMethod } from './total.js'

export { ASSERTION_PROVIDER } from './opened-card.js'
export type { Credential, CredentialSource, VerifiedClaim }

/** A call as it reached the callee's domain. Addresses are canonical. */
export interface PresentedCall {
  caller: string
  callee: string
  /** The domain that is checking the call. */
  receiver: string
  /** The card itself, with any disclosures; not a reference to it. */
  scorecard: string
  /** The value of the proof header. */
  proof: string
  nowMs: number
}

export interface VerifiedProof {
  issuer: string
  /** The signed proof, without its salt. */
  proof: string
  /** The same for every copy of one proof, and so the key for noticing a replay. */
  proofId: string
  /** When the proof stops being accepted. */
  proofExpiresMs: number
}

export interface VerifiedScorecard extends VerifiedProof {
  /** The signed card, without disclosures. */
  card: string
  cardExpiresMs: number
  isDeviceBound: boolean
  method: TotalMethod
  weights: ByCategory | undefined
  claims: VerifiedClaim[]
  /** Why claims with a bad assertion were left out. */
  dropped: string[]
}

/** Tokens whose signatures were checked before. A Map will do; its values are opaque. */
export interface CheckedTokens {
  get(token: string): object | undefined
  set(token: string, checked: object): unknown
}

/**
 * Verifies a call's scorecard and proof offline, or throws an error that says why not. Noticing a
 * replay is left to the caller.
 */
export async function verifyScorecard(
  call: PresentedCall,
  credentialOf: CredentialSource,
  checked?: CheckedTokens,
): Promise<VerifiedScorecard> {
  return verifyScorecardSync(call, credentialOf, checked)
}

/** With a card that was checked before, this costs little more than the proof's signature. */
export function verifyScorecardSync(
  call: PresentedCall,
  credentialOf: CredentialSource,
  checked?: CheckedTokens,
): VerifiedScorecard {
  const { proof, salt } = readProofHeader(call.proof)
  const known = checked?.get(call.scorecard)
  const card = known instanceof OpenedCard ? known : new OpenedCard(call.scorecard, credentialOf)
  const signer = currentSigner(card, SCORECARD.noun, credentialOf, call.nowMs)
  const { cnf, sub, exp, method, weights } = card.claims

  if (proof.kid !== card.kid || !isSignedBySync(proof, card.deviceKey ?? signer.publicKey)) {
    throw refusal(
      cnf ? "the call proof was not made with the device's key" : 'the call proof is forged',
    )
  }
  if (proof.claims.card !== card.id) throw refusal('the call proof belongs to another scorecard')
  if (sub !== shortName(call.caller)) throw refusal('the scorecard is for another caller')
  const { issuer, proofId, proofExpiresMs } = matchProof(proof, salt, call, signer)
  const { kept, dropped } = card.claimsAt(call.nowMs, issuer, credentialOf)
  // Only now, or a card with made-up disclosures could push out the good ones.
  if (card !== known) checked?.set(card.presented, card)
  return {
    issuer,
    proof: proof.token,
    proofId,
    proofExpiresMs,
    card: card.token,
    cardExpiresMs: exp * SECOND_MS,
    isDeviceBound: !!cnf,
    method: TOTAL_METHODS.find((name) => name === method) ?? 'lowest',
    weights,
    claims: kept,
    dropped,
  }
}

/**
 * A proof that the issuer signed itself shows who is calling, even when its card cannot be had.
 * Gives undefined for a proof that the issuer did not sign, as a device's is.
 */
export function verifyProofAlone(
  call: Omit<PresentedCall, 'scorecard'>,
  credentialOf: CredentialSource,
): { signer: Credential; cardId: string; proven: VerifiedProof | undefined } {
  const { proof, salt } = readProofHeader(call.proof)
  const signer = signerOf(proof, 'scorecard', credentialOf)
  const proven = matchProof(proof, salt, call, signer)
  return {
    signer,
    cardId: proof.claims.card,
    proven: isSignedBySync(proof, signer.publicKey) ? proven : undefined,
  }
}

function matchProof(
  { claims, token }: Unverified<CallProof>,
  salt: string,
  call: Omit<PresentedCall, 'scorecard'>,
  signer: Credential,
): VerifiedProof {
  checkTime(claims, 'call proof', call.nowMs)
  if (claims.orig !== shortName(call.caller)) throw refusal('the call proof is for another caller')
  if (!covers(signer, call.caller))
    throw refusal(`${signer.domain} signed for a caller that it is not certified for`)
  if (claims.dest !== calleeDigest(salt, call.callee)) {
    throw refusal('the call proof is for another callee, so the call was redirected or copied')
  }
  if (!isMeantFor(claims, call.receiver))
    throw refusal('the call proof is addressed to another domain')
  const issuer = signer.domain
  return {
    issuer,
    proof: token,
    proofId: `${issuer} ${claims.dest}`,
    proofExpiresMs: claims.exp * SECOND_MS,
  }
}
