import { hash, type KeyObject, X509Certificate } from 'node:crypto'
import { badCertificate } from './errors.js'
import { subjectName } from './subject.js'
import {
  ECDSA_P256,
  importPublicKey,
  importSigningKey,
  p256PublicKey,
  parsing,
  toPem,
  x509,
} from './x509.js'

/** The self-signed certificate of a federation's CA. */
export interface Root {
  name: string
  /** SHA-256 of the certificate in hex, for comparing over another channel. */
  fingerprint: string
  publicKey: KeyObject
  notAfterMs: number
  pem: string
  certificate: x509.X509Certificate
}

export async function createRoot(
  name: string,
  privateKey: KeyObject,
  validity: { notBefore: Date; notAfter: Date },
): Promise<Root> {
  const publicKey = await importPublicKey(privateKey)
  const { keyCertSign, cRLSign } = x509.KeyUsageFlags
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: subjectName(name),
    ...validity,
    signingAlgorithm: ECDSA_P256,
    keys: { privateKey: await importSigningKey(privateKey), publicKey },
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(keyCertSign | cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
    ],
  })
  return readRoot(Buffer.from(certificate.rawData))
}

export function isAuthority(der: Buffer): boolean {
  return parsing('certificate', () => new X509Certificate(der).ca)
}

export function readRoot(der: Buffer<ArrayBuffer>): Root {
  return parsing("CA's certificate", () => {
    const native = new X509Certificate(der)
    if (!native.ca || !native.verify(native.publicKey)) {
      throw badCertificate("the CA's certificate is damaged or not self-signed; get a fresh copy")
    }
    const certificate = new x509.X509Certificate(der)
    return {
      name: (certificate.subjectName.getField('CN')[0] ?? '').replace(/\p{Cc}/gu, ' '),
      fingerprint: hash('sha256', der),
      publicKey: p256PublicKey(certificate.publicKey),
      notAfterMs: certificate.notAfter.getTime(),
      pem: toPem(der, 'CERTIFICATE'),
      certificate,
    }
  })
}
