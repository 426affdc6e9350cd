import { digest } from '../../protocol/digest.js'
import { badCertificate } from '../errors.js'
import { readBundle } from './bundle.js'
import type { Certificate } from './certificate.js'

export const LONGEST_CHAIN = 10

/** What an x5u serves: a signer's certificate, and CAs that may link it to a root. */
export interface Chain {
  leaf: Certificate
  others: Certificate[]
  /** The name that the signer's reputation goes by. It outlasts a renewal. */
  signer: string
}

/** Takes the certificates in any order. */
export function readChain(bytes: Buffer): Chain {
  const { certificates } = readBundle(bytes, LONGEST_CHAIN)
  if (certificates.length === 0) {
    throw badCertificate("it holds no certificate; pass the signer's chain as PEM or DER")
  }
  const ends = certificates.filter(({ isCa }) => !isCa)
  const [leaf, second] = ends.length > 0 ? ends : certificates.filter(({ scope }) => scope)
  if (!leaf) throw badCertificate("it holds only CA certificates; add the signer's own")
  if (second) throw badCertificate("it holds several signers' certificates; keep only one")
  return { leaf, others: certificates.filter((each) => each !== leaf), signer: signerOf(leaf) }
}

/** Why a certificate cannot sign calls, whoever issued it. */
export function leafFault({ isCa, maySign, publicKey, scope }: Certificate): string | undefined {
  if (isCa) return "the signer's certificate is that of a CA"
  if (!maySign.calls) return "the signer's certificate is not meant for signatures"
  if (publicKey.asymmetricKeyDetails?.namedCurve !== 'prime256v1') {
    return "the signer's key is not P-256"
  }
  if (!scope || scope.providers.length + scope.ranges.length === 0) {
    return "the signer's certificate has no TNAuthList with a provider code or numbers"
  }
  return undefined
}

/** A subject may spell out the number of a caller who withholds it, so it is not shown. */
function signerOf({ scope, issuer, subject }: Certificate): string {
  const [code] = scope?.providers ?? []
  if (code === undefined) return `cert:${digest(`${issuer}\n${subject}`)}`
  return `spc:${/^[\w.-]{1,60}$/.test(code) ? code.toUpperCase() : digest(code)}`
}
