import { type KeyObject, sign, verify } from 'node:crypto'
import { CompactSign, compactVerify } from 'jose'
import { z } from 'zod'
import { VouchlineError } from './errors.js'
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
  claims: z.ZodType<Claims>
}

/** A token whose form is right and whose signature is yet to be checked. */
export interface Unverified<Claims> {
  token: string
  kid: string
  claims: Claims & Lifetime
  /** Header and payload. A signature has several spellings, so only this identifies a token. */
  signedPart: string
}

export const unixTime = z.int().min(0).max(0xffffffff)
const lifetime = z.object({ v: z.literal(1), iat: unixTime, exp: unixTime })
const protectedHeader = z.strictObject({
  alg: z.literal('ES256'),
  typ: z.string(),
  kid: z.string().regex(/^[\da-f]{2,40}$/),
})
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
  const malformed = () => new VouchlineError('invalid-input', `the ${kind.noun} is malformed`)
  const [, first, second] = /^([\w-]+)\.([\w-]+)\.[\w-]{86}$/.exec(token) ?? []
  const header = protectedHeader.safeParse(decodePart(first)).data
  if (header?.typ !== kind.typ) throw malformed()

  const payload = decodePart(second)
  const times = lifetime.safeParse(payload).data
  if (!times) {
    const version = z.object({ v: z.int().min(2) }).safeParse(payload).data
    if (!version) throw malformed()
    throw new VouchlineError('unsupported-version', `the ${kind.noun} is of a newer version`)
  }
  if ((times.exp - times.iat) * SECOND_MS > kind.longestLifeMs) {
    throw new VouchlineError('invalid-input', `the ${kind.noun} claims too long a life`)
  }
  const claims = kind.claims.safeParse(payload).data
  if (claims === undefined) throw malformed()
  return {
    token,
    kid: header.kid,
    claims: { ...claims, ...times },
    signedPart: `${first}.${second}`,
  }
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
