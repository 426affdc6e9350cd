import { KeyObject, webcrypto, X509Certificate } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ECDSA_P256, x509 } from '../../certs/x509.js'

/** Writes a self-signed pair for node.b.example, and gives it with the `http.tls` that names it. */
export async function writeTls(dir: string, name = 'https') {
  const keys = await webcrypto.subtle.generateKey(ECDSA_P256, true, ['sign', 'verify'])
  const made = await x509.X509CertificateGenerator.createSelfSigned({
    name: 'CN=node.b.example',
    keys,
    signingAlgorithm: ECDSA_P256,
    extensions: [
      new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: 'node.b.example' }]),
    ],
  })
  const tls = { certificate: join(dir, `${name}.pem`), key: join(dir, `${name}.key`) }
  const pem = made.toString('pem')
  writeFileSync(tls.certificate, pem)
  writeFileSync(tls.key, KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }))
  return { tls, pem, fingerprint: new X509Certificate(pem).fingerprint256 }
}
