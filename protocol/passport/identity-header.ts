import { z } from 'zod'
import { memo } from '../memo.js'
import { decodePart, fieldsOf } from '../signed.js'
import { parseParameters, splitOutsideQuotes } from '../sip/fields.js'
import { withClaims } from './claims.js'
import type { Passport } from './passport.js'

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
  crit: z.array(z.literal('ppt')).max(4).optional(),
})

/** All of a signer's PASSporTs have the same parameters behind them, and the same header. */
const readRest = memo(parseParameters)
const readHeader = memo((part) => {
  const fields = fieldsOf(decodePart(part))
  if (!fields) return undefined
  const { data, error } = joseHeader.safeParse(fields)
  return { ppt: fields.ppt, valid: data, badField: String(error?.issues[0]?.path[0]) }
})

/** Reads Identity headers (RFC 8224 §4), and leaves out those of a type that it does not know. */
export function readIdentities(lines: readonly string[]): Identities {
  const values: string[] = []
  for (const line of lines.slice(0, IDENTITY_LIMITS.values)) {
    for (const value of splitOutsideQuotes(line, ',')) if (value !== '') values.push(value)
  }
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
  const value = /^[\w.-]*/.exec(text)?.[0] ?? ''
  const { value: stray, parameters } = readRest(text.slice(value.length))
  const stated = parameters.get('ppt')?.toLowerCase()
  if (stated !== undefined && !isKnown(stated)) return undefined
  if (value.startsWith('..')) return stated && 'SHAKEN does not allow the compact form'

  const parts = /^([\w-]+)\.([\w-]+)\.([\w-]*)$/.exec(value)
  const header = parts?.[1] === undefined ? undefined : readHeader(parts[1])
  if (!parts || !header || stray !== '') return 'it holds no PASSporT'
  const { ppt, valid } = header
  if (stated !== undefined && stated !== ppt) return "its ppt differs from the PASSporT's"
  if (!isKnown(ppt)) return undefined

  if (!valid) return misfit(header.badField)
  const { x5u, alg } = valid
  if ((parameters.get('alg')?.toUpperCase() ?? alg) !== alg) return `its alg is not ${alg}`
  if (withoutBrackets(parameters.get('info') ?? '') !== x5u) {
    return "its info differs from the PASSporT's x5u"
  }
  if (parts[3]?.length !== 86) return 'its signature is not the 64 bytes of ES256'

  const signedPart = value.slice(0, value.lastIndexOf('.'))
  const signature = Buffer.from(parts[3], 'base64url')
  const passport = withClaims({ ppt, x5u, signedPart, signature }, decodePart(parts[2]))
  return typeof passport === 'string' ? misfit(passport) : passport
}

function withoutBrackets(text: string): string {
  return text.startsWith('<') && text.endsWith('>') ? text.slice(1, -1) : text
}

function isKnown(ppt: unknown): ppt is Passport['ppt'] {
  return ppt === 'shaken' || ppt === 'div'
}

function misfit(field: string): string {
  return `the PASSporT has no valid ${field}`
}
