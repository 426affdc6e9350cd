import { dialString } from '../phone-number.js'
import { fieldsOf, isUnixTime } from '../signed.js'
import { SECOND_MS } from '../time.js'
import { ATTESTATIONS, type Passport } from './passport.js'

const LONGEST_NUMBER = 64
const MOST_DESTINATIONS = 32

type Envelope = Pick<Passport, 'ppt' | 'x5u' | 'signedPart' | 'signature'>

/**
 * The PASSporT with this payload, or the name of its first bad claim. Most calls from a carrier
 * bring one, and a schema would take several times as long.
 */
export function withClaims(envelope: Envelope, payload: unknown): Passport | string {
  const claims = fieldsOf(payload)
  if (!claims) return 'payload'
  // Some signers follow the example in RFC 8588, which puts the time in quotes.
  const iat = typeof claims.iat === 'string' && /^\d+$/.test(claims.iat) ? +claims.iat : claims.iat
  if (!isUnixTime(iat)) return 'iat'
  const orig = numberOf(fieldsOf(claims.orig)?.tn)
  if (orig === undefined) return 'orig'
  const dest = numbersOf(fieldsOf(claims.dest)?.tn)
  if (!dest) return 'dest'

  const { ppt, x5u, signedPart, signature } = envelope
  const issuedMs = iat * SECOND_MS
  if (ppt === 'div') {
    const div = numberOf(fieldsOf(claims.div)?.tn)
    return div === undefined
      ? 'div'
      : { ppt, x5u, signedPart, signature, issuedMs, orig, dest, div }
  }
  const attest = ATTESTATIONS.find((level) => level === claims.attest)
  if (!attest) return 'attest'
  if (typeof claims.origid !== 'string') return 'origid'
  return { ppt, x5u, signedPart, signature, issuedMs, orig, dest, attest }
}

/** RFC 8224 §8.3 allows neither a plus nor separators, but they leave no doubt about the number. */
function numberOf(tn: unknown): string | undefined {
  if (typeof tn !== 'string' || tn.length > LONGEST_NUMBER) return undefined
  const dialled = dialString(tn)
  return dialled?.startsWith('+') ? dialled : `+${dialled ?? tn}`
}

function numbersOf(tn: unknown): string[] | undefined {
  const written = Array.isArray(tn) ? tn : [tn]
  if (written.length === 0 || written.length > MOST_DESTINATIONS) return undefined
  const numbers = written.map(numberOf)
  return numbers.every((number) => number !== undefined) ? numbers : undefined
}
