import { isNumber } from '../../protocol/address.js'
import type { Environment } from '../runtime/environment.js'

/** 32 characters, without those that are misread for one another. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz'
const SUB_ADDRESS_LENGTH = 16
const EXTENSION_DIGITS = 10

/** A number can carry only digits, as an extension; a user name takes a sub-address. */
export function newToken(owner: string, random: Environment['random']): string {
  if (!isNumber(owner)) {
    const bytes = [...random(SUB_ADDRESS_LENGTH)]
    return bytes.map((byte) => ALPHABET.charAt(byte % ALPHABET.length)).join('')
  }
  // No leading zero, which forms and spreadsheets would drop.
  const least = 10n ** BigInt(EXTENSION_DIGITS - 1)
  return String(least + (random(8).readBigUInt64BE() % (9n * least)))
}

/** The token in what was dialled, unless that is an ordinary extension or sub-address. */
export function readToken(owner: string, dialled: string): string | undefined {
  // RFC 3966 §5.1.1: visual separators mean nothing.
  const token = dialled.replace(/[-.() ]/g, '').toLowerCase()
  return token.length === (isNumber(owner) ? EXTENSION_DIGITS : SUB_ADDRESS_LENGTH)
    ? token
    : undefined
}

/** The forms to hand out (RFC 3966 §5.3, RFC 5233). */
export function tokenAddresses(owner: string, token: string, domain: string): string[] {
  if (isNumber(owner)) {
    return [`tel:${owner};ext=${token}`, `sip:${owner};ext=${token}@${domain};user=phone`]
  }
  const address = owner.replace('@', `+${token}@`)
  return [address, `sip:${address}`]
}
