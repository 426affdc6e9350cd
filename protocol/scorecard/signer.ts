import type { KeyObject } from 'node:crypto'
import type { AddressSpace } from '../address.js'
import { shortName } from '../digest.js'
import { VouchlineError } from '../errors.js'
import {
  isSignedBySync,
  type Lifetime,
  readToken,
  type SignedKind,
  timeliness,
  type Unverified,
} from '../signed.js'
import { CLOCK_SKEW_MS, SECOND_MS } from '../time.js'

/** What a member's certificate attests. */
export interface Credential extends AddressSpace {
  publicKey: KeyObject
  roles?: readonly string[] | undefined
}

/** Gives the certificate with a serial number, if it is in good standing. */
export type CredentialSource = (serial: string) => Credential | undefined

/** Reads a member's token and checks its signature, which is needed only once. */
export function openToken<Claims>(
  kind: SignedKind<Claims>,
  token: string,
  credentialOf: CredentialSource,
): Unverified<Claims> {
  const opened = readToken(kind, token)
  if (isSignedBySync(opened, signerOf(opened, kind.noun, credentialOf).publicKey)) return opened
  throw refusal(`the ${kind.noun} is forged`)
}

/** Checks what can change from one use of a token to the next: its signer's standing, and the time. */
export function currentSigner(
  opened: { kid: string; claims: Lifetime & { iss: string } },
  noun: string,
  credentialOf: CredentialSource,
  nowMs: number,
): Credential {
  const signer = signerOf(opened, noun, credentialOf)
  if (opened.claims.iss !== shortName(signer.domain)) {
    throw refusal(`${signer.domain} signed in a name that it is not certified for`)
  }
  checkTime(opened.claims, noun, nowMs)
  return signer
}

export function signerOf(
  { kid }: { kid: string },
  noun: string,
  credentialOf: CredentialSource,
): Credential {
  const signer = credentialOf(kid)
  if (signer) return signer
  throw refusal(`the ${noun} was signed by no member that this node knows`)
}

export function checkTime(lifetime: Lifetime, noun: string, nowMs: number): void {
  const state = timeliness(lifetime, nowMs)
  if (state === 'expired') throw refusal(`the ${noun} has expired`)
  if (state === 'early')
    throw refusal(`the ${noun} is dated over ${CLOCK_SKEW_MS / SECOND_MS} s in the future`)
}

export function refusal(why: string): VouchlineError {
  return new VouchlineError('invalid-signature', why)
}
