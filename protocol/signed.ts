import { type KeyObject, sign, verify } from 'node:crypto'
import { CompactSign } from 'jose/jws/compact/sign'
import { compactVerify } from 'jose/jws/compact/verify'
import { z } from 'zod'
import { VouchlineError } from './errors.js'
import { memo } from './memo.js'
import { CLOCK_SKEW_MS, SECOND_MS, toSeconds } from './time.js'

/** A member's private key, and the serial number of the certificate that holds its public half. */
export interface SigningKey {
  kid: string
  privateKey: KeyObject
}

/** The claims that every signed object has. Times are Unix seconds. */
export interface Lifetime {
  v: 1
  iat: number
  exp: number
}

/** One kind of compact JWS. Unknown claims are ignored, so that later releases can add some. */
export interface SignedKind<Claims> {
  typ: string
  /** What to call it in a message. */
  noun: string
  mostBytes: number
  longestLifeMs: number
  /** A schema, or a function that gives a new object for a payload that fits. */
  claims: z.ZodType<Claims> | ((payload: Record<string, unknown>) => Claims | undefined)
}

/** A token whose form is right and whose signature is yet to be checked. */
export interface Unverified<Claims> {
  token: string
  kid: string
  claims: Claims & Lifetime
  /** Header and payload. A signature has several spellings, so only this identifies a token. */
  signedPart: string
}

const LAST_UNIX_TIME = 0xffffffff
export const unixTime = z.int().min(0).max(LAST_UNIX_TIME)
const protectedHeader = z.strictObject({
  alg: z.literal('ES256'),
  typ: z.string(),
  kid: z.string().regex(/^[\da-f]{2,40}$/),
})
/** All that one certificate signs of one kind has the same header. */
const readHeader = memo((part) => protectedHeader.safeParse(decodePart(part)).data)
const RAW_SIGNATURE = 'ieee-p1363'

export function lifetimeFrom(nowMs: number, lifeMs: number): Lifetime {
  const iat = toSeconds(nowMs)
  return { v: 1, iat, exp: iat + toSeconds(lifeMs) }
}

export function signToken<Claims>(
  kind: SignedKind<Claims>,
  claims: Claims & Lifetime,
  { kid, privateKey }: SigningKey,
): Promise<string> {
  return new CompactSign(Buffer.from(JSON.stringify(claims)))
    .setProtectedHeader({ alg: 'ES256', typ: kind.typ, kid })
    .sign(privateKey)
}

/** The same without a turn of the thread pool, for what is signed once per call. */
export function signTokenSync<Claims>(
  kind: SignedKind<Claims>,
  claims: Claims & Lifetime,
  { kid, privateKey }: SigningKey,
): string {
  const signedPart = `${encode({ alg: 'ES256', typ: kind.typ, kid })}.${encode(claims)}`
  const key = { key: privateKey, dsaEncoding: RAW_SIGNATURE } as const
  return `${signedPart}.${sign('sha256', Buffer.from(signedPart), key).toString('base64url')}`
}

/** Checks size, form, type and version, which all cost less than the signature. */
export function readToken<Claims>(kind: SignedKind<Claims>, token: string): Unverified<Claims> {
  if (token.length > kind.mostBytes) {
    throw new VouchlineError('too-large', `the ${kind.noun} is over ${kind.mostBytes} bytes`)
  }
  const parts = /^([\w-]+)\.([\w-]+)\.[\w-]{86}$/.exec(token)
  const header = parts?.[1] === undefined ? undefined : readHeader(parts[1])
  if (header?.typ !== kind.typ) throw malformed(kind)

  const payload = fieldsOf(decodePart(parts?.[2])) ?? {}
  const { v, iat, exp } = payload
  if (v !== 1 || !isUnixTime(iat) || !isUnixTime(exp)) {
    if (!Number.isSafeInteger(v) || Number(v) < 2) throw malformed(kind)
    throw new VouchlineError('unsupported-version', `the ${kind.noun} is of a newer version`)
  }
  if ((exp - iat) * SECOND_MS > kind.longestLifeMs) {
    throw new VouchlineError('invalid-input', `the ${kind.noun} claims too long a life`)
  }
  const claims =
    typeof kind.claims === 'function' ? kind.claims(payload) : kind.claims.safeParse(payload).data
  if (!claims) throw malformed(kind)
  return {
    token,
    kid: header.kid,
    claims: Object.assign(claims, { v, iat, exp } as const),
    signedPart: token.slice(0, token.lastIndexOf('.')),
  }
}

function malformed({ noun }: { noun: string }): VouchlineError {
  return new VouchlineError('invalid-input', `the ${noun} is malformed`)
}

export async function isSignedBy({ token }: Unverified<unknown>, key: KeyObject): Promise<boolean> {
  try {
    await compactVerify(token, key, { algorithms: ['ES256'] })
    return true
  } catch {
    return false
  }
}

export function isSignedBySync(
  { token, signedPart }: Unverified<unknown>,
  key: KeyObject,
): boolean {
  // Unlike jose, node:crypto would go along with a key of another algorithm.
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1') return false
  const signature = Buffer.from(token.slice(signedPart.length + 1), 'base64url')
  return verify('sha256', Buffer.from(signedPart), { key, dsaEncoding: RAW_SIGNATURE }, signature)
}

export function timeliness({ iat, exp }: Lifetime, nowMs: number): 'early' | 'current' | 'expired' {
  if (iat * SECOND_MS > nowMs + CLOCK_SKEW_MS) return 'early'
  return exp * SECOND_MS <= nowMs ? 'expired' : 'current'
}

function encode(value: unknown): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url')
}

/** The JSON in a JWS header or payload, or undefined where there is none. */
export function decodePart(part: string | undefined): unknown {
  try {
    return JSON.parse(Buffer.from(part ?? '', 'base64url').toString())
  } catch {
    return undefined
  }
}

/** Undefined for JSON that is no object. */
export function fieldsOf(json: unknown): Record<string, unknown> | undefined {
  const isObject = typeof json === 'object' && json !== null && !Array.isArray(json)
  return isObject ? (json as Record<string, unknown>) : undefined
}

export function isUnixTime(value: unknown): value is number {
  return Number.isInteger(value) && Number(value) >= 0 && Number(value) <= LAST_UNIX_TIME
}
