import { createPublicKey, type KeyObject } from 'node:crypto'
import { isCanonical } from '../address.js'
import { shortName } from '../digest.js'
import { quote, VouchlineError } from '../errors.js'
import { readToken, timeliness } from '../signed.js'
import { SALT_BYTES } from './call-proof.js'
import { type DeviceKey, SCORECARD } from './card.js'
import { splitPresentation } from './disclosure.js'
import { cardHeaders } from './headers.js'

export interface DeviceCall {
  /** As the subscriber's node issued it for this device. */
  scorecard: string
  /** The device's P-256 key. */
  privateKey: KeyObject
  /** Both canonical; see `canonicalAddress`. */
  caller: string
  callee: string
  nowMs: number
  /** 16 fresh random bytes. */
  salt: Uint8Array
}

/** A device's side of a call: gives the two SIP headers that prove it, with no node involved. */
export function proveCall({
  scorecard,
  privateKey,
  caller,
  callee,
  nowMs,
  salt,
}: DeviceCall): Record<string, string> {
  const refuse = (why: string): VouchlineError => new VouchlineError('invalid-input', why)
  const card = readToken(SCORECARD, splitPresentation(scorecard.trim()).token)
  if (
    !card.claims.cnf ||
    !importDeviceKey(card.claims.cnf.jwk).equals(createPublicKey(privateKey))
  ) {
    throw refuse('the scorecard is not bound to this key')
  }
  if (timeliness(card.claims, nowMs) === 'expired')
    throw refuse('the scorecard has expired; get a new one')
  if (card.claims.sub !== shortName(caller))
    throw refuse(`the scorecard is not for ${quote(caller)}`)
  if (!isCanonical(callee)) throw refuse(`${quote(callee)} is not canonical; use canonicalAddress`)
  if (salt.length !== SALT_BYTES) throw refuse(`the salt must be ${SALT_BYTES} bytes`)
  const call = { caller, callee, calleeDomain: undefined, card: scorecard.trim(), salt }
  return cardHeaders(call, { kid: card.kid, privateKey }, nowMs)
}

export function importDeviceKey(jwk: DeviceKey): KeyObject {
  try {
    return createPublicKey({ key: jwk, format: 'jwk' })
  } catch (cause) {
    throw new VouchlineError('invalid-input', "the device's key is not a point on P-256", { cause })
  }
}
