import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto'
import { signCertificate } from '../../../certs/member-certificate.js'
import { createRoot } from '../../../certs/root.js'
import { toPem } from '../../../certs/x509.js'
import { parseKeys } from '../../../node/setup/keys.js'
import { DAY_MS } from '../../../protocol/time.js'

export const EPOCH_MS = Date.UTC(2030, 0, 1)
/** PKCS #8 for an Ed25519 key, up to its 32 bytes of seed. */
const ED25519_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Real keys and certificates, issued over the last 300 days. The peer ids follow from `bytes`. */
export async function certify(count: number, bytes: (length: number) => Buffer) {
  const newKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey
  const notAfter = new Date(EPOCH_MS + 60 * DAY_MS)
  const since = (days: number) => ({ notBefore: new Date(EPOCH_MS - days * DAY_MS), notAfter })
  const privateKey = newKey()
  const root = await createRoot('Simulated federation', privateKey, since(301))
  const identities = []
  for (let index = 0; index < count; index++) {
    const key = Buffer.concat([ED25519_PREFIX, bytes(32)])
    const keys = [newKey(), createPrivateKey({ key, format: 'der', type: 'pkcs8' })]
      .map((each) => each.export({ type: 'pkcs8', format: 'pem' }))
      .join('')
    const { signing, peerId } = parseKeys(keys)
    const subject = { domain: `d${index}.example`, numbers: [`+1${2_000_000 + index}`], peerId }
    const serial = `1${index.toString(16).padStart(7, '0')}${bytes(8).toString('hex')}`
    const certificate = await signCertificate(
      { ...subject, publicKey: createPublicKey(signing) },
      { serial, class: 'membership', roles: [], ...since(300 * (1 - index / count)) },
      { root, privateKey },
    )
    const files = { keys, certificate: toPem(certificate.der, 'CERTIFICATE') + root.pem }
    identities.push({ ...subject, certificate, signing, files })
  }
  return identities
}
