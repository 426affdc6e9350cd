import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto'
import { privateKeyFromRaw } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { badCertificate } from '../../certs/errors.js'
import type { MemberCertificate } from '../../certs/member-certificate.js'
import { parsing, pemBlocks } from '../../certs/x509.js'
import { at } from '../../protocol/errors.js'
import type { NodeFolder } from './folder.js'

export interface NodeKeys {
  /** P-256: signs scorecards and records. */
  signing: KeyObject
  /** Ed25519: the node's identity on the overlay. */
  peer: PrivateKey
  peerId: string
}

/** Both keys in one PEM text, so that they are always replaced together. */
export function generateKeys(): string {
  return [generateKeyPairSync('ec', { namedCurve: 'P-256' }), generateKeyPairSync('ed25519')]
    .map(({ privateKey }) => privateKey.export({ type: 'pkcs8', format: 'pem' }))
    .join('')
}

export async function readKeys(folder: NodeFolder): Promise<NodeKeys> {
  const pem = await folder.read('keys')
  return at(folder.path('keys'), () => {
    if (pem === undefined) throw badCertificate('it is missing; restore it from a backup')
    return parseKeys(pem)
  })
}

export function parseKeys(pem: string): NodeKeys {
  const keys = pemBlocks(pem, 'PRIVATE KEY').map((key) =>
    parsing('key', () => createPrivateKey({ key, format: 'der', type: 'pkcs8' })),
  )
  const signing = keys.find((key) => key.asymmetricKeyType === 'ec')
  const { d, x } =
    keys.find((key) => key.asymmetricKeyType === 'ed25519')?.export({ format: 'jwk' }) ?? {}
  if (!signing || !d || !x) {
    throw badCertificate('it does not hold both keys of a node; restore it from a backup')
  }
  const peer = privateKeyFromRaw(
    new Uint8Array([...Buffer.from(d, 'base64url'), ...Buffer.from(x, 'base64url')]),
  )
  return { signing, peer, peerId: peerIdFromPrivateKey(peer).toString() }
}

export function isCertifiedBy(keys: NodeKeys, certificate: MemberCertificate): boolean {
  return (
    certificate.peerId === keys.peerId &&
    certificate.publicKey.equals(createPublicKey(keys.signing))
  )
}
