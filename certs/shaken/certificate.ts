import { type KeyObject, X509Certificate } from 'node:crypto'
import { TN_AUTH_LIST } from '../tn-auth-list.js'
import { canonicalSerial, parsing, toPem, x509 } from '../x509.js'
import { readScope, type Scope } from './scope.js'

/** A certificate of the STIR/SHAKEN world, of a carrier or a CA. Nothing about it is checked yet. */
export interface Certificate {
  pem: string
  subject: string
  issuer: string
  serial: string
  notBeforeMs: number
  notAfterMs: number
  publicKey: KeyObject
  isCa: boolean
  /** How many CAs may stand below it. */
  pathLength: number
  maySign: { calls: boolean; certificates: boolean; crls: boolean }
  scope: Scope | undefined
  crlUrls: string[]
  hasStrongSignature: boolean
  hasUnknownCriticalExtension: boolean
  isSignedBy(key: KeyObject): boolean
}

/** Key usage, other names, basic constraints, CRL points, policies, extended key usage. */
const UNDERSTOOD = [...[15, 17, 19, 31, 32, 37].map((arc) => `2.5.29.${arc}`), TN_AUTH_LIST]
const MOST_CRL_URLS = 2

export function readCertificate(der: Buffer<ArrayBuffer>): Certificate {
  return parsing('certificate', () => {
    // OpenSSL checks signatures without a turn of the thread pool, but shows no extensions.
    const native = new X509Certificate(der)
    const parsed = new x509.X509Certificate(der)
    const constraints = parsed.getExtension(x509.BasicConstraintsExtension)
    const usage = parsed.getExtension(x509.KeyUsagesExtension)
    const allows = (flag: x509.KeyUsageFlags): boolean => !usage || (usage.usages & flag) !== 0
    const tnAuthList = parsed.getExtension(TN_AUTH_LIST)
    const points = parsed.getExtension(x509.CRLDistributionPointsExtension)?.distributionPoints
    return {
      pem: toPem(native.raw, 'CERTIFICATE'),
      subject: parsed.subject,
      issuer: parsed.issuer,
      serial: canonicalSerial(native.serialNumber),
      notBeforeMs: parsed.notBefore.getTime(),
      notAfterMs: parsed.notAfter.getTime(),
      publicKey: native.publicKey,
      isCa: constraints?.ca ?? false,
      pathLength: constraints?.pathLength ?? Number.POSITIVE_INFINITY,
      maySign: {
        calls: allows(x509.KeyUsageFlags.digitalSignature),
        certificates: allows(x509.KeyUsageFlags.keyCertSign),
        crls: allows(x509.KeyUsageFlags.cRLSign),
      },
      scope: tnAuthList ? readScope(tnAuthList.value) : undefined,
      crlUrls: (points ?? [])
        .flatMap(({ distributionPoint }) => distributionPoint?.fullName ?? [])
        .flatMap(({ uniformResourceIdentifier }) => uniformResourceIdentifier ?? [])
        .slice(0, MOST_CRL_URLS),
      hasStrongSignature: /^SHA-(?:256|384|512)$/.test(parsed.signatureAlgorithm.hash?.name ?? ''),
      hasUnknownCriticalExtension: parsed.extensions.some(
        ({ critical, type }) => critical && !UNDERSTOOD.includes(type),
      ),
      isSignedBy: (key) => native.verify(key),
    }
  })
}

export function isRoot({ isCa, subject, issuer }: Certificate): boolean {
  return isCa && subject === issuer
}
