import type { KeyObject } from 'node:crypto'
import { type AddressSpace, covers } from '../address.js'
import { shortName } from '../digest.js'
import { VouchlineError } from '../errors.js'
import {
  isSignedBy,
  isSignedBySync,
  type Lifetime,
  readToken,
  type SignedKind,
  timeliness,
  type Unverified,
} from '../signed.js'
import { CLOCK_SKEW_MS, SECOND_MS } from '../time.js'
import {
  type CallProof,
  calleeDigest,
  cardDigest,
  isMeantFor,
  readProofHeader,
} from './call-proof.js'
import { ASSERTION, type Claim, SCORECARD, type Scorecard } from './card.js'
import { importDeviceKey } from './device.js'
import { disclose, splitPresentation } from './disclosure.js'
import { type ByCategory, TOTAL_METHODS, type TotalMethod } from './total.js'

export const ASSERTION_PROVIDER = 'assertion-provider'

/** What a member's certificate attests. */
export interface Credential extends AddressSpace {
  publicKey: KeyObject
  roles?: readonly string[] | undefined
}

/** Gives the certificate with a serial number, if it is in good standing. */
export type CredentialSource = (serial: string) => Credential | undefined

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

export interface VerifiedClaim {
  category: string
  name: string
  score: number
  /** The catalogue that the score is from. */
  catalogue: string
  verifier: string
  verifiedMs: number
  /** `verifier` is a certified third party, and its own signature was checked. */
  isAsserted: boolean
  /** There is a value, and it was not disclosed. */
  isHidden: boolean
  value?: string | undefined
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
  const opener = { credentialOf, checked, nowMs: call.nowMs }
  const { token, disclosures } = splitPresentation(call.scorecard)
  const { proof, salt } = readProofHeader(call.proof)
  const { opened: card, signer } = await open(SCORECARD, token, opener)
  const { cnf, sub, claims, weights } = card.claims

  const key = cnf ? importDeviceKey(cnf.jwk) : signer.publicKey
  if (proof.kid !== card.kid || !isSignedBySync(proof, key)) {
    throw refusal(
      cnf ? "the call proof was not made with the device's key" : 'the call proof is forged',
    )
  }
  if (proof.claims.card !== cardDigest(token))
    throw refusal('the call proof belongs to another scorecard')
  if (sub !== shortName(call.caller)) throw refusal('the scorecard is for another caller')
  const proven = matchProof(proof, salt, call, signer)

  const values = disclose(claims, disclosures)
  const [kept, dropped]: [VerifiedClaim[], string[]] = [[], []]
  for (const [index, claim] of claims.entries()) {
    const value = values[index]
    const shown = { category: claim.cat, name: claim.name, score: claim.score, value }
    try {
      const source = claim.jws
        ? await assertedSource(claim, claim.jws, card, opener)
        : ownSource(claim, card, signer)
      kept.push({ ...shown, ...source, isHidden: claim._sd !== undefined && value === undefined })
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      dropped.push(`${claim.cat}.${claim.name} is left out: ${error.message}`)
    }
  }
  const method = TOTAL_METHODS.find((name) => name === card.claims.method) ?? 'lowest'
  const about = { card: token, cardExpiresMs: card.claims.exp * SECOND_MS, isDeviceBound: !!cnf }
  return { ...proven, ...about, method, weights, claims: kept, dropped }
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

interface Opener {
  credentialOf: CredentialSource
  checked: CheckedTokens | undefined
  nowMs: number
}

/** The signer's standing and the dates are checked at every use, the signature only once. */
async function open<Claims extends { iss: string }>(
  kind: SignedKind<Claims>,
  token: string,
  { credentialOf, checked, nowMs }: Opener,
): Promise<{ opened: Unverified<Claims>; signer: Credential }> {
  const name = `${kind.typ} ${token}`
  const known = checked?.get(name) as Unverified<Claims> | undefined
  const opened = known ?? readToken(kind, token)
  const signer = signerOf(opened, kind.noun, credentialOf)
  if (!known) {
    if (!(await isSignedBy(opened, signer.publicKey))) throw refusal(`the ${kind.noun} is forged`)
    checked?.set(name, opened)
  }
  if (opened.claims.iss !== shortName(signer.domain)) {
    throw refusal(`${signer.domain} signed in a name that it is not certified for`)
  }
  checkTime(opened.claims, kind.noun, nowMs)
  return { opened, signer }
}

function signerOf(
  { kid }: Unverified<unknown>,
  noun: string,
  credentialOf: CredentialSource,
): Credential {
  const signer = credentialOf(kid)
  if (signer) return signer
  throw refusal(`the ${noun} was signed by no member that this node knows`)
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

type ClaimSource = Pick<VerifiedClaim, 'catalogue' | 'verifier' | 'verifiedMs' | 'isAsserted'>

function ownSource(
  { by, at }: Claim,
  card: Unverified<Scorecard>,
  issuer: Credential,
): ClaimSource {
  const verifiedMs = (at ?? card.claims.iat) * SECOND_MS
  return { catalogue: card.claims.db, verifier: by ?? issuer.domain, verifiedMs, isAsserted: false }
}

async function assertedSource(
  claim: Claim,
  jws: string,
  card: Unverified<Scorecard>,
  opener: Opener,
): Promise<ClaimSource> {
  const { opened, signer } = await open(ASSERTION, jws, opener)
  const { iss, sub, db, iat, cat, name, score, _sd } = opened.claims
  if (!signer.roles?.includes(ASSERTION_PROVIDER))
    throw refusal(`${signer.domain} is no certified assertion provider`)
  const isSame =
    cat === claim.cat && name === claim.name && score === claim.score && `${_sd}` === `${claim._sd}`
  if (sub !== card.claims.sub || !isSame) throw refusal('the assertion is about something else')
  return {
    catalogue: db,
    verifier: signer.domain,
    verifiedMs: iat * SECOND_MS,
    isAsserted: iss !== card.claims.iss,
  }
}

function checkTime(lifetime: Lifetime, noun: string, nowMs: number): void {
  const state = timeliness(lifetime, nowMs)
  if (state === 'expired') throw refusal(`the ${noun} has expired`)
  if (state === 'early')
    throw refusal(`the ${noun} is dated over ${CLOCK_SKEW_MS / SECOND_MS} s in the future`)
}

function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-signature', why)
}
