import type { KeyObject } from 'node:crypto'
import { digest } from '../digest.js'
import { VouchlineError } from '../errors.js'
import type { Lifetime, Unverified } from '../signed.js'
import { SECOND_MS } from '../time.js'
import { ASSERTION, type Assertion, type Claim, SCORECARD, type Scorecard } from './card.js'
import { importDeviceKey } from './device.js'
import { disclose, splitPresentation } from './disclosure.js'
import { type CredentialSource, currentSigner, openToken, refusal } from './signer.js'

export const ASSERTION_PROVIDER = 'assertion-provider'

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

type ClaimSource = Pick<VerifiedClaim, 'catalogue' | 'verifier' | 'verifiedMs' | 'isAsserted'>

/** A card whose signature is good. It keeps what is costly to work out and the same for each call. */
export class OpenedCard {
  /** With its disclosures. */
  readonly presented: string
  readonly token: string
  readonly kid: string
  readonly claims: Scorecard & Lifetime
  /** What a call proof names it by. */
  readonly id: string
  readonly #disclosures: readonly string[]
  #deviceKey: KeyObject | undefined
  #values: (string | undefined)[] | undefined
  #assertions: Map<string, Unverified<Assertion>> | undefined

  constructor(presented: string, credentialOf: CredentialSource) {
    // A copy, since a slice would keep its whole message in memory.
    this.presented = Buffer.from(presented).toString()
    const { token, disclosures } = splitPresentation(this.presented)
    const { kid, claims, signedPart } = openToken(SCORECARD, token, credentialOf)
    this.token = token
    this.#disclosures = disclosures
    this.kid = kid
    this.claims = claims
    this.id = digest(signedPart)
  }

  get deviceKey(): KeyObject | undefined {
    this.#deviceKey ??= this.claims.cnf && importDeviceKey(this.claims.cnf.jwk)
    return this.#deviceKey
  }

  /** The claims that hold now, and why those with a bad assertion were left out. */
  claimsAt(
    nowMs: number,
    issuer: string,
    credentialOf: CredentialSource,
  ): { kept: VerifiedClaim[]; dropped: string[] } {
    this.#values ??= disclose(this.claims.claims, this.#disclosures)
    const kept: VerifiedClaim[] = []
    const dropped: string[] = []
    for (const [index, claim] of this.claims.claims.entries()) {
      try {
        const source = claim.jws
          ? this.#assertedSource(claim, claim.jws, credentialOf, nowMs)
          : this.#ownSource(claim, issuer)
        kept.push(verifiedClaim(claim, this.#values[index], source))
      } catch (error) {
        if (!(error instanceof VouchlineError)) throw error
        dropped.push(`${claim.cat}.${claim.name} is left out: ${error.message}`)
      }
    }
    return { kept, dropped }
  }

  #ownSource({ by, at }: Claim, issuer: string): ClaimSource {
    const { db, iat } = this.claims
    const verifiedMs = (at ?? iat) * SECOND_MS
    return { catalogue: db, verifier: by ?? issuer, verifiedMs, isAsserted: false }
  }

  #assertedSource(
    claim: Claim,
    jws: string,
    credentialOf: CredentialSource,
    nowMs: number,
  ): ClaimSource {
    this.#assertions ??= new Map()
    const opened = this.#assertions.get(jws) ?? openToken(ASSERTION, jws, credentialOf)
    this.#assertions.set(jws, opened)
    const signer = currentSigner(opened, ASSERTION.noun, credentialOf, nowMs)
    if (!signer.roles?.includes(ASSERTION_PROVIDER))
      throw refusal(`${signer.domain} is no certified assertion provider`)
    const { iss, sub, db, iat, cat, name, score, _sd } = opened.claims
    const isSame =
      cat === claim.cat &&
      name === claim.name &&
      score === claim.score &&
      `${_sd}` === `${claim._sd}`
    if (sub !== this.claims.sub || !isSame) throw refusal('the assertion is about something else')
    return {
      catalogue: db,
      verifier: signer.domain,
      verifiedMs: iat * SECOND_MS,
      isAsserted: iss !== this.claims.iss,
    }
  }
}

function verifiedClaim(
  { cat: category, name, score, _sd }: Claim,
  value: string | undefined,
  { catalogue, verifier, verifiedMs, isAsserted }: ClaimSource,
): VerifiedClaim {
  const isHidden = _sd !== undefined && value === undefined
  return { category, name, score, value, catalogue, verifier, verifiedMs, isAsserted, isHidden }
}
