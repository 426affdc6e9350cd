import { type KeyObject, sign, verify } from 'node:crypto'
import { SECOND_MS, toSeconds } from '../time.js'

/** RFC 8588 §4: the signer knows the customer and the number, only the customer, or neither. */
export const ATTESTATIONS = ['A', 'B', 'C'] as const
export type Attestation = (typeof ATTESTATIONS)[number]

/** How far `iat` may lie from the verifier's clock, either way (RFC 8224 §6.2). */
export const FRESHNESS_MS = 60 * SECOND_MS

const RAW_SIGNATURE = 'ieee-p1363'

/** A PASSporT (RFC 8225) whose signature is yet to be checked. Numbers are `+E164`. */
interface Token {
  /** Where the signer's certificate is. */
  x5u: string
  issuedMs: number
  orig: string
  dest: readonly string[]
  /** Header and payload. A signature has several spellings, so only this identifies a token. */
  signedPart: string
  signature: Buffer
}

export interface ShakenPassport extends Token {
  ppt: 'shaken'
  attest: Attestation
}

/** Says that a call for `div` was forwarded to `dest` (RFC 8946). */
export interface DivPassport extends Token {
  ppt: 'div'
  div: string
}

export type Passport = ShakenPassport | DivPassport

export interface ShakenClaims {
  x5u: string
  attest: Attestation
  caller: string
  callee: string
  /** A UUID. */
  origid: string
  nowMs: number
}

export function isFresh({ issuedMs }: Passport, nowMs: number): boolean {
  return Math.abs(toSeconds(nowMs) * SECOND_MS - issuedMs) <= FRESHNESS_MS
}

export function isPassportSignedBy({ signedPart, signature }: Passport, key: KeyObject): boolean {
  return verify('sha256', Buffer.from(signedPart), { key, dsaEncoding: RAW_SIGNATURE }, signature)
}

/** The value of an Identity header for a call between two `+E164` numbers. */
export function signIdentity(claims: ShakenClaims, key: KeyObject): string {
  const { x5u, attest, caller, callee, origid, nowMs } = claims
  // RFC 8225 §9 wants the keys in this order, which is alphabetical.
  const header = { alg: 'ES256', ppt: 'shaken', typ: 'passport', x5u }
  const payload = {
    attest,
    dest: { tn: [callee.slice(1)] },
    iat: toSeconds(nowMs),
    orig: { tn: caller.slice(1) },
    origid,
  }
  const signedPart = [header, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.')
  const signature = sign('sha256', Buffer.from(signedPart), { key, dsaEncoding: RAW_SIGNATURE })
  return `${signedPart}.${signature.toString('base64url')};info=<${x5u}>;alg=ES256;ppt=shaken`
}
