import { createPrivateKey, X509Certificate } from 'node:crypto'
import { createSecureContext } from 'node:tls'
import { badCertificate } from '../../certs/errors.js'
import { messageOf } from '../../protocol/errors.js'
import { decodeText } from '../../protocol/text.js'
import type { NodeFolder } from './folder.js'
import type { Settings } from './settings.js'

export interface Tls {
  /** PEM, under the names that Node's TLS takes. */
  pair: { cert: string; key: string }
  /** SHA-256 of the certificate. */
  fingerprint: string
  expiresAtMs: number
}

/** The HTTPS certificate and key. An expired certificate must not keep the node from screening. */
export async function readTls(folder: NodeFolder, settings: Settings): Promise<Tls | undefined> {
  const { tls } = settings.http
  if (!tls) return undefined
  const { cert, leaf } = await folder.readNamed('http.tls.certificate', tls.certificate, (bytes) =>
    refusing('it holds no certificate; give the PEM file with the chain', () => {
      const { text } = decodeText(bytes)
      return { cert: text, leaf: new X509Certificate(text) }
    }),
  )
  const key = await folder.readNamed('http.tls.key', tls.key, (bytes) => {
    const found = refusing('it holds no private key; give a PEM file without a passphrase', () =>
      createPrivateKey({ key: decodeText(bytes).text, passphrase: '' }),
    )
    if (!leaf.checkPrivateKey(found)) {
      throw badCertificate('it does not belong to http.tls.certificate; renew both together')
    }
    const pem = found.export({ type: 'pkcs8', format: 'pem' }).toString()
    try {
      createSecureContext({ cert, key: pem })
    } catch (error) {
      throw badCertificate(`TLS refuses the pair (${messageOf(error)}); get a new one`, error)
    }
    return pem
  })
  const { fingerprint256: fingerprint, validTo } = leaf
  return { pair: { cert, key }, fingerprint, expiresAtMs: Date.parse(validTo) }
}

function refusing<T>(why: string, read: () => T): T {
  try {
    return read()
  } catch (cause) {
    throw badCertificate(why, cause)
  }
}
