import { hash } from 'node:crypto'
import { isNumber } from '../../protocol/address.js'
import { quote, VouchlineError } from '../../protocol/errors.js'

const HEX_DIGITS = { sha256: 64, sha1: 40 } as const
type Algorithm = keyof typeof HEX_DIGITS
const ALGORITHMS: readonly Algorithm[] = ['sha256', 'sha1']

export function hashAddress(text: string, algorithm: Algorithm = 'sha256'): string {
  return `${algorithm}:${hash(algorithm, text, 'hex')}`
}

/** Every hash that may stand for a canonical address: of the address itself, or of its URI. */
export function hashesOf(address: string): string[] {
  const uri = `${isNumber(address) ? 'tel' : 'sip'}:${address}`
  return ALGORITHMS.flatMap((each) => [hashAddress(address, each), hashAddress(uri, each)])
}

export function looksHashed(text: string): boolean {
  return /^(?:sha|md)-?\d+:/i.test(text.trim())
}

export function parseHash(text: string): string {
  const [, bits, hex = ''] = /^sha-?(\d+):([\da-f]+)$/.exec(text.trim().toLowerCase()) ?? []
  const algorithm = ALGORITHMS.find((each) => each === `sha${bits}`)
  if (algorithm && hex.length === HEX_DIGITS[algorithm]) return `${algorithm}:${hex}`
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a hashed address; write sha256: and 64 hex digits, or sha1: and 40`,
  )
}
