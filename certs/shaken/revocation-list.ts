import { verify } from 'node:crypto'
import { type AsnType, BitString, Integer, UTCTime } from 'asn1js'
import { extension, idOf, parseDer, partsOf, tagOf } from '../der.js'
import { badCertificate } from '../errors.js'
import { canonicalSerial, parsing, x509 } from '../x509.js'
import type { Certificate } from './certificate.js'

/** A CRL of any CA. It means nothing until its signature is checked. */
export interface RevocationList {
  issuer: string
  nextUpdateMs: number
  /** It speaks for other CAs too, as the list of a policy administrator does. */
  isIndirect: boolean
  size: number
  lists(certificate: Certificate): boolean
  isSignedBy(certificate: Certificate): boolean
}

/** ECDSA, and RSA with PKCS #1 padding. */
const HASHES = new Map([
  ['1.2.840.10045.4.3.2', 'sha256'],
  ['1.2.840.10045.4.3.3', 'sha384'],
  ['1.2.840.10045.4.3.4', 'sha512'],
  ['1.2.840.113549.1.1.11', 'sha256'],
  ['1.2.840.113549.1.1.12', 'sha384'],
  ['1.2.840.113549.1.1.13', 'sha512'],
])
const DELTA_INDICATOR = '2.5.29.27'
const ISSUING_POINT = '2.5.29.28'
const CERTIFICATE_ISSUER = '2.5.29.29'
const INDIRECT_TAG = 4
const DIRECTORY_NAME_TAG = 4

/** In DER, only a CRL has a time directly among its signed fields. */
export function isRevocationList(der: Buffer): boolean {
  return partsOf(partsOf(parseDer(der))[0]).some((field) => field instanceof UTCTime)
}

/** Walks RFC 5280 §5.1 directly, since the X.509 library takes seconds over a long list. */
export function readRevocationList(der: Buffer): RevocationList {
  return parsing('revocation list', () => {
    const [list, algorithm, signature] = partsOf(parseDer(der))
    if (!list || !(signature instanceof BitString)) throw new Error('not a signed structure')
    const hash = HASHES.get(idOf(algorithm) ?? '')
    if (!hash) throw badCertificate('the revocation list is not signed by ECDSA or RSA with SHA-2')

    const [, name, , ...rest] = partsOf(list).filter((field) => !(field instanceof Integer))
    const nextUpdate = rest.find((field) => field instanceof UTCTime)
    const entries = rest.find((field) => field !== nextUpdate && tagOf(field) === undefined)
    const [extensions] = partsOf(rest.find((field) => tagOf(field) === 0))
    if (extension(extensions, DELTA_INDICATOR)) {
      throw badCertificate('it is a delta CRL; get the complete list')
    }
    const issuer = nameOf(name)
    const serials = serialsByIssuer(partsOf(entries), issuer)
    const point = partsOf(extension(extensions, ISSUING_POINT))
    return {
      issuer,
      nextUpdateMs: nextUpdate?.toDate().getTime() ?? Number.POSITIVE_INFINITY,
      isIndirect: serials.size > 1 || point.some((field) => tagOf(field) === INDIRECT_TAG),
      size: partsOf(entries).length,
      lists: (certificate) => serials.get(certificate.issuer)?.has(certificate.serial) ?? false,
      isSignedBy: signatureCheck(
        hash,
        list.valueBeforeDecodeView,
        signature.valueBlock.valueHexView,
      ),
    }
  })
}

/** Every call asks, so each answer is kept. */
function signatureCheck(
  hash: string,
  signed: Uint8Array,
  signature: Uint8Array,
): RevocationList['isSignedBy'] {
  const answers = new WeakMap<Certificate, boolean>()
  return (certificate) => {
    const key = certificate.publicKey
    const fits = key.asymmetricKeyType === 'ec' || key.asymmetricKeyType === 'rsa'
    const answer = answers.get(certificate) ?? (fits && verify(hash, signed, key, signature))
    answers.set(certificate, answer)
    return answer
  }
}

/** RFC 5280 §5.3.3: an entry that names an issuer does so for those after it too. */
function serialsByIssuer(entries: AsnType[], listIssuer: string): Map<string, Set<string>> {
  let current = new Set<string>()
  const serials = new Map([[listIssuer, current]])
  for (const [serial, , extensions] of entries.map(partsOf)) {
    if (!(serial instanceof Integer)) throw new Error('an entry has no serial number')
    const names = partsOf(extension(extensions, CERTIFICATE_ISSUER))
    const [name] = partsOf(names.find((each) => tagOf(each) === DIRECTORY_NAME_TAG))
    if (name) {
      const issuer = nameOf(name)
      current = serials.get(issuer) ?? new Set()
      serials.set(issuer, current)
    }
    current.add(canonicalSerial(Buffer.from(serial.valueBlock.valueHexView).toString('hex')))
  }
  return serials
}

function nameOf(node: AsnType | undefined): string {
  if (!node) throw new Error('no issuer')
  return new x509.Name(new Uint8Array(node.valueBeforeDecodeView).buffer).toString()
}
