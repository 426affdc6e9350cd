import { hash } from 'node:crypto'
import { z } from 'zod'
import { VouchlineError } from '../errors.js'
import { plainText } from '../schema.js'

// SD-JWT (RFC 9901), in the one form that cards use: the `value` of a claim can be hidden.

export const claimValue = plainText(200)
const MOST_DISCLOSURES = 32
const disclosed = z.tuple([z.string(), z.literal('value'), claimValue])

export function makeDisclosure(salt: Uint8Array, value: string): string {
  const parts = [Buffer.from(salt).toString('base64url'), 'value', value]
  return Buffer.from(JSON.stringify(parts)).toString('base64url')
}

/** Of the encoded text, not of what it decodes to. */
export function disclosureDigest(disclosure: string): string {
  return hash('sha256', disclosure, 'base64url')
}

export function present(token: string, disclosures: readonly string[]): string {
  return [token, ...disclosures, ''].join('~')
}

/** A token with no tilde at all is read as one with nothing to disclose. */
export function splitPresentation(text: string): { token: string; disclosures: string[] } {
  const [token = '', ...rest] = text.split('~', MOST_DISCLOSURES + 3)
  if (rest.length > MOST_DISCLOSURES + 1 || (rest.pop() ?? '') !== '')
    throw bad('are too many or cut off')
  return { token, disclosures: rest }
}

/** Gives each claim's value where it is disclosed. Every disclosure must belong to one claim. */
export function disclose(
  claims: readonly { _sd?: string[] | undefined }[],
  disclosures: readonly string[],
): (string | undefined)[] {
  if (disclosures.length === 0 && claims.every(({ _sd }) => !_sd))
    return claims.map(() => undefined)
  const digests = claims.flatMap((claim) => claim._sd ?? [])
  const values = new Map(disclosures.map((each) => [disclosureDigest(each), readDisclosure(each)]))
  if (new Set(digests).size < digests.length || values.size < disclosures.length)
    throw bad('repeat')
  if ([...values.keys()].some((digest) => !digests.includes(digest))) throw bad('were not signed')
  return claims.map((claim) => {
    const [value, second] = (claim._sd ?? []).flatMap((digest) => values.get(digest) ?? [])
    if (second !== undefined) throw bad('give one claim two values')
    return value
  })
}

function readDisclosure(disclosure: string): string {
  try {
    return disclosed.parse(JSON.parse(Buffer.from(disclosure, 'base64url').toString()))[2]
  } catch {
    throw bad('are malformed')
  }
}

function bad(why: string): VouchlineError {
  return new VouchlineError('invalid-input', `the disclosed values ${why}`)
}
