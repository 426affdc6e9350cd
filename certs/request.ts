import type { KeyObject } from 'node:crypto'
import { badCertificate } from './errors.js'
import { readSubject, type Subject, subjectExtensions, subjectName } from './subject.js'
import {
  BER_OPTIONS,
  ECDSA_P256,
  importPublicKey,
  importSigningKey,
  p256PublicKey,
  parsing,
  pemBlocks,
  toPem,
  x509,
} from './x509.js'

const LABEL = 'CERTIFICATE REQUEST'

export interface CertificateRequest extends Subject {
  publicKey: KeyObject
}

export async function createRequest(subject: Subject, privateKey: KeyObject): Promise<string> {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: subjectName(subject.domain),
    extensions: subjectExtensions(subject),
    signingAlgorithm: ECDSA_P256,
    keys: {
      privateKey: await importSigningKey(privateKey),
      publicKey: await importPublicKey(privateKey),
    },
  })
  return toPem(request.rawData, LABEL)
}

/** Reads a request, and checks that it was signed with the key that it names. */
export async function readRequest(pem: string): Promise<CertificateRequest> {
  const [der] = pemBlocks(pem, LABEL)
  if (!der) {
    throw badCertificate('it holds no certificate request; pass the request.csr of a node')
  }
  const request = parsing('request', () => {
    return new x509.Pkcs10CertificateRequest(der, { berOptions: BER_OPTIONS })
  })
  const claimed = parsing('request', () => ({
    ...readSubject(request.extensions),
    publicKey: p256PublicKey(request.publicKey),
  }))
  if (await request.verify().catch(() => false)) return claimed
  throw badCertificate('its signature is wrong, so it was changed on the way; get a fresh copy')
}
