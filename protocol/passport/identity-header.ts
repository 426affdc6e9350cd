import { z } from 'zod'
import { dialString } from '../phone-number.js'
import { decodePart, unixTime } from '../signed.js'
import { parseParameters, splitOutsideQuotes } from '../sip/fields.js'
import { SECOND_MS } from '../time.js'
import { ATTESTATIONS, type Passport } from './passport.js'

export const IDENTITY_LIMITS = { values: 10, valueLength: 8192, urlLength: 1024 } as const

export interface Identities {
  passports: Passport[]
  /** Why the others cannot be read. No fault repeats anything from the header. */
  faults: string[]
}

const joseHeader = z.object({
  alg: z.literal('ES256'),
  typ: z.literal('passport'),
  x5u: z
    .string()
    .max(IDENTITY_LIMITS.urlLength)
    .regex(/^[!-~]+$/),
  crit: z.array(z.literal('ppt')).optional(),
})
const typed = z.object({ ppt: z.unknown().optional() })

// RFC 8224 §8.3 allows neither a plus nor separators, but they leave no doubt about the number.
const number = z
  .string()
  .max(64)
  .transform((tn) => `+${dialString(tn)?.replace('+', '') ?? tn}`)
const party = z.object({ tn: number })
const common = {
  // Some signers follow the example in RFC 8588, which puts the time in quotes.
  iat: z.union([unixTime, z.string().regex(/^\d+$/).transform(Number).pipe(unixTime)]),
  orig: party,
  dest: z.object({ tn: z.union([z.array(number).min(1).max(32), number.transform((n) => [n])]) }),
}
const CLAIMS = {
  shaken: z.object({ ...common, attest: z.enum(ATTESTATIONS), origid: z.string() }),
  div: z.object({ ...common, div: party }),
}

/** Reads Identity headers (RFC 8224 §4), and leaves out those of a type that it does not know. */
export function readIdentities(lines: readonly string[]): Identities {
  const values = lines
    .slice(0, IDENTITY_LIMITS.values)
    .flatMap((line) => splitOutsideQuotes(line, ','))
    .filter((value) => value !== '')
  const found: Identities = { passports: [], faults: [] }
  for (const value of values.slice(0, IDENTITY_LIMITS.values)) {
    const read = readIdentity(value)
    if (typeof read === 'string') found.faults.push(`the Identity header is malformed: ${read}`)
    else if (read) found.passports.push(read)
  }
  if (Math.max(lines.length, values.length) > IDENTITY_LIMITS.values) {
    found.faults.push(`only the first ${IDENTITY_LIMITS.values} Identity headers were read`)
  }
  return found
}

/** A PASSporT, or what is wrong with it. */
function readIdentity(text: string): Passport | string | undefined {
  if (text.length > IDENTITY_LIMITS.valueLength) {
    return `it is over ${IDENTITY_LIMITS.valueLength} characters`
  }
  const { value, parameters } = parseParameters(text)
  const stated = parameters.get('ppt')?.toLowerCase()
  if (stated !== undefined && !isKnown(stated)) return undefined
  if (value.startsWith('..')) return stated && 'SHAKEN does not allow the compact form'

  const [, first, second, third = ''] = /^([\w-]+)\.([\w-]+)\.([\w-]*)$/.exec(value) ?? []
  const fields = decodePart(first)
  const type = typed.safeParse(fields).data
  if (!type) return 'it holds no PASSporT'
  const { ppt } = type
  if (stated !== undefined && stated !== ppt) return "its ppt differs from the PASSporT's"
  if (!isKnown(ppt)) return undefined

  const header = joseHeader.safeParse(fields)
  if (!header.success) return misfit(header.error)
  const { x5u, alg } = header.data
  if ((parameters.get('alg')?.toUpperCase() ?? alg) !== alg) return `its alg is not ${alg}`
  if (parameters.get('info')?.replace(/^<(.*)>$/, '$1') !== x5u) {
    return "its info differs from the PASSporT's x5u"
  }
  if (third.length !== 86) return 'its signature is not the 64 bytes of ES256'

  const payload = CLAIMS[ppt].safeParse(decodePart(second))
  if (!payload.success) return misfit(payload.error)
  const claims = payload.data
  const token = {
    x5u,
    issuedMs: claims.iat * SECOND_MS,
    orig: claims.orig.tn,
    dest: claims.dest.tn,
    signedPart: `${first}.${second}`,
    signature: Buffer.from(third, 'base64url'),
  }
  return 'attest' in claims
    ? { ...token, ppt: 'shaken', attest: claims.attest }
    : { ...token, ppt: 'div', div: claims.div.tn }
}

function isKnown(ppt: unknown): ppt is Passport['ppt'] {
  return ppt === 'shaken' || ppt === 'div'
}

function misfit({ issues }: z.ZodError): string {
  return `the PASSporT has no valid ${String(issues[0]?.path[0] ?? 'payload')}`
}
