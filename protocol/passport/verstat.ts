import { canonicalAddress, type Locale } from '../address.js'
import { attempt } from '../errors.js'
import { parseNameAddress, splitOutsideQuotes } from '../sip/fields.js'
import type { SipHeaders } from '../sip/headers.js'
import { parseUri } from '../sip/uri.js'
import { ATTESTATIONS, type Attestation } from './passport.js'

/** What a carrier upstream found when it verified the call. */
export interface Verstat {
  result: 'passed' | 'failed' | 'none'
  attest: Attestation | undefined
}

const RESULTS = new Map<string, Verstat['result']>([
  ['TN-VALIDATION-PASSED', 'passed'],
  ['TN-VALIDATION-FAILED', 'failed'],
  ['NO-TN-VALIDATION', 'none'],
])
const MOST_FIELDS = 4

/**
 * The `verstat` that stands beside the caller's own address. P-Asserted-Identity comes first, since
 * the caller can write anything into From.
 */
export function readVerstat(
  headers: SipHeaders,
  caller: string,
  locale: Locale,
): Verstat | undefined {
  const fields = ['p-asserted-identity', 'from'].flatMap((name) =>
    (headers.get(name) ?? [])
      .filter((line) => /verstat/i.test(line))
      .flatMap((line) => splitOutsideQuotes(line, ','))
      .slice(0, MOST_FIELDS),
  )
  for (const text of fields) {
    const field = parseNameAddress(text)
    // Without brackets, a parameter in front of the @ would pass for one of the header's.
    const written = text.includes('<') ? (field?.uri ?? '') : text
    const uri = parseUri(written)
    const value = [uri?.userParameters, uri?.parameters, field?.parameters]
      .map((parameters) => parameters?.get('verstat'))
      .find(Boolean)
    const verstat = value && parseVerstat(value.toUpperCase())
    if (verstat && attempt(() => canonicalAddress(written, locale)) === caller) return verstat
  }
  return undefined
}

function parseVerstat(value: string): Verstat | undefined {
  const attest = ATTESTATIONS.find((level) => value.endsWith(`-${level}`))
  const result = RESULTS.get(attest ? value.slice(0, -2) : value)
  return result && { result, attest }
}
