import { type KeyObject, X509Certificate } from 'node:crypto'
import type { DomainClass } from '../protocol/domain.js'
import { isoTime } from '../protocol/time.js'
import { badCertificate } from './errors.js'
import type { CertificateRequest } from './request.js'
import { isAuthority, type Root, readRoot } from './root.js'
import {
  readClass,
  readRoles,
  readSubject,
  type Subject,
  subjectExtensions,
  subjectName,
} from './subject.js'
import {
  BER_OPTIONS,
  canonicalSerial,
  ECDSA_P256,
  importPublicKey,
  importSigningKey,
  p256PublicKey,
  parsing,
  pemBlocks,
  x509,
} from './x509.js'

/** RFC 5924 §4.1. */
const SIP_DOMAIN_USAGE = '1.3.6.1.5.5.7.3.20'

/** A certificate whose signature by the federation's CA has been checked. */
export interface MemberCertificate extends Subject {
  /** Lower-case hex. A later certificate of the same CA has a greater one. */
  serial: string
  class: DomainClass
  /** What the member may do beyond what every member may. */
  roles: string[]
  publicKey: KeyObject
  notBeforeMs: number
  notAfterMs: number
  der: Buffer
}

export interface Attestation {
  serial: string
  class: DomainClass
  roles: readonly string[]
  notBefore: Date
  notAfter: Date
}

export async function signCertificate(
  request: CertificateRequest,
  { serial, class: domainClass, roles, notBefore, notAfter }: Attestation,
  issuer: { root: Root; privateKey: KeyObject },
): Promise<MemberCertificate> {
  const publicKey = await importPublicKey(request.publicKey)
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: serial,
    subject: subjectName(request.domain),
    issuer: issuer.root.certificate.subjectName,
    notBefore,
    notAfter,
    publicKey,
    signingKey: await importSigningKey(issuer.privateKey),
    signingAlgorithm: ECDSA_P256,
    // Built afresh, so that nothing else in the request finds its way in.
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([SIP_DOMAIN_USAGE]),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.root.certificate.publicKey),
      ...subjectExtensions(request, domainClass, roles),
    ],
  })
  return readCertificate(Buffer.from(certificate.rawData), issuer.root)
}

/** Checks the CA's signature and the profile. Dates and revocation are the caller's to check. */
export function readCertificate(der: Buffer<ArrayBuffer>, root: Root): MemberCertificate {
  return parsing('certificate', () => {
    const native = new X509Certificate(der)
    if (!native.verify(root.publicKey) || !native.raw.equals(der)) {
      throw badCertificate(`it was not signed by the CA of ${root.name}`)
    }
    if (native.ca || !native.keyUsage?.includes(SIP_DOMAIN_USAGE)) {
      throw badCertificate("it is not a member's certificate")
    }
    const certificate = new x509.X509Certificate(der, { berOptions: BER_OPTIONS })
    return {
      ...readSubject(certificate.extensions),
      serial: canonicalSerial(certificate.serialNumber),
      class: readClass(certificate.extensions),
      roles: readRoles(certificate.extensions),
      publicKey: p256PublicKey(certificate.publicKey),
      notBeforeMs: certificate.notBefore.getTime(),
      notAfterMs: certificate.notAfter.getTime(),
      der,
    }
  })
}

/** Reads what `ca issue` wrote: a member's certificate and its CA's, in either order. */
export function readChain(pem: string): { root: Root; certificate: MemberCertificate } {
  const blocks = pemBlocks(pem, 'CERTIFICATE')
  if (blocks.length === 0) {
    throw badCertificate('it holds no certificate; pass the file that "vouchline ca issue" wrote')
  }
  const rootDer = blocks.find(isAuthority)
  const memberDer = blocks.find((der) => !isAuthority(der))
  if (!rootDer || !memberDer || blocks.length > 2) {
    throw badCertificate(
      "it must hold one member's certificate and the CA's; pass the whole file that " +
        '"vouchline ca issue" wrote',
    )
  }
  const root = readRoot(rootDer)
  return { root, certificate: readCertificate(memberDer, root) }
}

/** Why a certificate cannot be used at this time, if its dates forbid it. */
export function dateFault(certificate: MemberCertificate, nowMs: number): string | undefined {
  if (nowMs > certificate.notAfterMs) return `expired at ${isoTime(certificate.notAfterMs)}`
  if (nowMs < certificate.notBeforeMs) return `starts only at ${isoTime(certificate.notBeforeMs)}`
  return undefined
}
