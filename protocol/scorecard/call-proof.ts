import { z } from 'zod'
import { digest, shortName } from '../digest.js'
import { VouchlineError } from '../errors.js'
import {
  lifetimeFrom,
  readToken,
  type SignedKind,
  type SigningKey,
  signTokenSync,
  type Unverified,
} from '../signed.js'
import { parseParameters } from '../sip/fields.js'
import { MINUTE_MS } from '../time.js'

export const PROOF_HEADER = 'Vouchline-Proof'
export const SALT_BYTES = 16

const DIGEST = /^[\w-]{22}$/
export const digestText = z.string().regex(DIGEST)

export interface CallProof {
  orig: string
  /** The callee, behind a salt that only the two ends of the call see. */
  dest: string
  card: string
  /** The callee's domain, where the caller's node knows it. No other domain can use the proof. */
  aud?: string | undefined
}

/** Binds a scorecard to one caller, callee and moment. */
export const CALL_PROOF: SignedKind<CallProof> = {
  typ: 'vl-proof',
  noun: 'call proof',
  mostBytes: 1024,
  longestLifeMs: MINUTE_MS,
  claims: readClaims,
}

/** Each call brings a new proof, and a schema would take several times as long. */
function readClaims({ orig, dest, card, aud }: Record<string, unknown>): CallProof | undefined {
  if (!isText(orig, 512) || !isDigest(dest) || !isDigest(card)) return undefined
  return aud === undefined || isText(aud, 253) ? { orig, dest, card, aud } : undefined
}

function isText(value: unknown, longest: number): value is string {
  return typeof value === 'string' && value.length <= longest
}

function isDigest(value: unknown): value is string {
  return typeof value === 'string' && DIGEST.test(value)
}

export interface ProvenCall {
  caller: string
  callee: string
  calleeDomain: string | undefined
  /** The scorecard that travels with the proof. */
  card: string
  salt: Uint8Array
}

export function calleeDigest(salt: string, callee: string): string {
  return digest(`${salt}.${callee}`)
}

/** Names a card by what was signed, whatever follows it. */
export function cardDigest(card: string): string {
  return digest(card.split('.', 2).join('.'))
}

/** Gives the value of the proof header. */
export function issueCallProof(call: ProvenCall, key: SigningKey, nowMs: number): string {
  const salt = Buffer.from(call.salt).toString('base64url')
  const claims = {
    ...lifetimeFrom(nowMs, CALL_PROOF.longestLifeMs),
    orig: shortName(call.caller),
    dest: calleeDigest(salt, call.callee),
    card: cardDigest(call.card),
    aud: call.calleeDomain && shortName(call.calleeDomain),
  }
  return `${signTokenSync(CALL_PROOF, claims, key)};salt=${salt}`
}

export function readProofHeader(header: string): { proof: Unverified<CallProof>; salt: string } {
  if (header.length > 2 * CALL_PROOF.mostBytes)
    throw new VouchlineError('too-large', `the call proof is over ${CALL_PROOF.mostBytes} bytes`)
  const end = header.includes(';') ? header.indexOf(';') : header.length
  const proof = readToken(CALL_PROOF, header.slice(0, end).trim())
  const salt = parseParameters(header.slice(end)).parameters.get('salt')
  if (!isDigest(salt)) throw new VouchlineError('invalid-input', 'the call proof has no salt')
  return { proof, salt }
}

export function isMeantFor(proof: CallProof, domain: string): boolean {
  return proof.aud === undefined || proof.aud === shortName(domain)
}
