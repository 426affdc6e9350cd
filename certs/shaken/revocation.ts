import type { Certificate } from './certificate.js'
import type { RevocationList } from './revocation-list.js'

/** `stale`: no list names the certificate, but each is past its next update. */
export type Revocation = 'revoked' | 'good' | 'stale' | 'unknown'

export interface Issued {
  certificate: Certificate
  issuer: Certificate
}

/**
 * What the lists say about a certificate. A list counts if the certificate's issuer signed it, or
 * if it is indirect and one of the certificates that the operator installed did.
 */
export function revocationOf(
  { certificate, issuer }: Issued,
  crls: readonly RevocationList[],
  installed: readonly Certificate[],
  nowMs: number,
): Revocation {
  const counting = crls.filter(
    (crl) => hasSigned(issuer, crl) || (crl.isIndirect && installed.some((c) => hasSigned(c, crl))),
  )
  if (counting.length === 0) return 'unknown'
  if (counting.some((crl) => crl.lists(certificate))) return 'revoked'
  return counting.some(({ nextUpdateMs }) => nowMs <= nextUpdateMs) ? 'good' : 'stale'
}

function hasSigned(signer: Certificate, crl: RevocationList): boolean {
  return signer.subject === crl.issuer && signer.maySign.crls && crl.isSignedBy(signer)
}
