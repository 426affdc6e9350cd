// The library's dependency injector needs this polyfill to be loaded before it.
import 'reflect-metadata'
import { createPublicKey, type KeyObject, webcrypto } from 'node:crypto'
import * as x509 from '@peculiar/x509'
import { VouchlineError } from '../protocol/errors.js'
import { badCertificate } from './errors.js'

export { x509 }

export const ECDSA_P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' } as const
export const MOST_PEM_BYTES = 512 * 1024
/** Room for the largest number list and CRL that fit the size limits. */
export const BER_OPTIONS = { maxNodes: 100_000 }

/** Runs a parser on untrusted bytes, and turns whatever it throws into one plain error. */
export function parsing<T>(noun: string, parse: () => T): T {
  try {
    return parse()
  } catch (error) {
    if (error instanceof VouchlineError) throw error
    throw badCertificate(`the ${noun} is damaged; get a fresh copy`, error)
  }
}

/** The DER bytes of each PEM block with this label, however mail or an editor re-wrapped it. */
export function pemBlocks(text: string, label: string): Buffer<ArrayBuffer>[] {
  if (text.length > MOST_PEM_BYTES) {
    throw new VouchlineError('too-large', `it is over ${MOST_PEM_BYTES} bytes`)
  }
  return text
    .split(`-----BEGIN ${label}-----`)
    .slice(1)
    .map((rest) => {
      const end = rest.indexOf(`-----END ${label}-----`)
      if (end < 0) throw badCertificate(`it is cut off before "END ${label}"; get a fresh copy`)
      return Buffer.from(rest.slice(0, end), 'base64')
    })
}

export function toPem(der: ArrayBuffer | Uint8Array, label: string): string {
  const lines = Buffer.from(new Uint8Array(der))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n')
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`
}

export function importSigningKey(privateKey: KeyObject): Promise<CryptoKey> {
  const der = privateKey.export({ type: 'pkcs8', format: 'der' })
  return webcrypto.subtle.importKey('pkcs8', der, ECDSA_P256, false, ['sign'])
}

export function importPublicKey(key: KeyObject): Promise<CryptoKey> {
  const publicKey = key.type === 'public' ? key : createPublicKey(key)
  const der = publicKey.export({ type: 'spki', format: 'der' })
  return webcrypto.subtle.importKey('spki', der, ECDSA_P256, true, ['verify'])
}

export function p256PublicKey(key: x509.PublicKey): KeyObject {
  const publicKey = createPublicKey({ key: Buffer.from(key.rawData), format: 'der', type: 'spki' })
  if (publicKey.asymmetricKeyDetails?.namedCurve === 'prime256v1') return publicKey
  throw badCertificate('its key is not P-256')
}

/** One spelling of a serial number: lower-case hex without separators or leading zeros. */
export function canonicalSerial(hex: string): string {
  return hex
    .toLowerCase()
    .replace(/^0x|[:\s]/g, '')
    .replace(/^0+/, '')
}
