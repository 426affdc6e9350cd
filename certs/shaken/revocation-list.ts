import { verify } from 'node:crypto'
import { type AsnType, BitString, UTCTime } from 'asn1js'
import {
  type Element,
  elementsIn,
  extension,
  firstElement,
  idOf,
  parseDer,
  partsOf,
  tagOf,
} from '../der.js'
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
/** 2.5.29.29, as DER. */
const CERTIFICATE_ISSUER = Buffer.from('0603551d1d', 'hex')
const INDIRECT_TAG = 4
const DIRECTORY_NAME_TAG = 4
const TAGS = { integer: 0x02, utcTime: 0x17, sequence: 0x30, extensions: 0xa0 }
const MOST_FIELDS = 16
/** Only the entries may be long. They are never handed to the slow parser as a whole. */
const MOST_FIELD_BYTES = 8192
const MOST_ENTRIES = 30_000
const MOST_ISSUERS = { count: 200, bytes: 32_768 }

const hasTag =
  (tag: number) =>
  ({ whole }: Element): boolean =>
    whole[0] === tag

/** In DER, only a CRL has a time directly among its signed fields. */
export function isRevocationList(der: Buffer): boolean {
  return elementsIn(firstElement(firstElement(der).content), MOST_FIELDS).some(hasTag(TAGS.utcTime))
}

/**
 * Walks RFC 5280 §5.1 directly. The X.509 library takes seconds over a long list, and the ASN.1 one
 * most of a second, during which no call would be answered.
 */
export function readRevocationList(der: Buffer): RevocationList {
  return parsing('revocation list', () => {
    const [list, ...trailer] = elementsIn(firstElement(der), 3)
    const [algorithm, signature] = trailer.map(parseField)
    if (!list || !(signature instanceof BitString)) throw new Error('not a signed structure')
    const hash = HASHES.get(idOf(algorithm) ?? '')
    if (!hash) throw badCertificate('the revocation list is not signed by ECDSA or RSA with SHA-2')

    const fields = elementsIn(list, MOST_FIELDS).filter((field) => !hasTag(TAGS.integer)(field))
    const [, name, , ...rest] = fields
    const nextUpdate = parseField(rest.find(hasTag(TAGS.utcTime)))
    const entries = elementsIn(rest.find(hasTag(TAGS.sequence)), MOST_ENTRIES)
    const [extensions] = partsOf(parseField(rest.find(hasTag(TAGS.extensions))))
    if (extension(extensions, DELTA_INDICATOR)) {
      throw badCertificate('it is a delta CRL; get the complete list')
    }
    const issuer = nameOf(parseField(name))
    const serials = serialsByIssuer(entries, issuer)
    const point = partsOf(extension(extensions, ISSUING_POINT))
    return {
      issuer,
      nextUpdateMs:
        nextUpdate instanceof UTCTime ? nextUpdate.toDate().getTime() : Number.POSITIVE_INFINITY,
      isIndirect: serials.size > 1 || point.some((field) => tagOf(field) === INDIRECT_TAG),
      size: entries.length,
      lists: (certificate) => serials.get(certificate.issuer)?.has(certificate.serial) ?? false,
      isSignedBy: signatureCheck(hash, list.whole, signature.valueBlock.valueHexView),
    }
  })
}

function parseField(field: Element | undefined): AsnType | undefined {
  if (field && field.whole.length > MOST_FIELD_BYTES) {
    throw badCertificate(`a field of the revocation list is over ${MOST_FIELD_BYTES} bytes`)
  }
  return field && parseDer(field.whole)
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
function serialsByIssuer(entries: Element[], listIssuer: string): Map<string, Set<string>> {
  let current = new Set<string>()
  const serials = new Map([[listIssuer, current]])
  const issuerIn = issuerReader()
  for (const entry of entries) {
    const [serial, , extensions] = elementsIn(entry, 3)
    if (!serial || !hasTag(TAGS.integer)(serial)) throw new Error('an entry has no serial number')
    const issuer = extensions?.content.includes(CERTIFICATE_ISSUER) && issuerIn(extensions)
    if (issuer) {
      current = serials.get(issuer) ?? new Set()
      serials.set(issuer, current)
    }
    current.add(canonicalSerial(serial.content.toString('hex')))
  }
  return serials
}

/** Gives a way to read the issuer that an entry's extensions name. Each name is parsed once. */
function issuerReader(): (extensions: Element) => string | undefined {
  const known = new Map<string, string | undefined>()
  let bytes = 0
  return (extensions) => {
    const naming = elementsIn(extensions, MOST_FIELDS).find(({ content }) =>
      firstElement(content).whole.equals(CERTIFICATE_ISSUER),
    )
    const value = elementsIn(naming, 3).at(-1)?.content
    if (!value) return undefined
    const key = value.toString('latin1')
    if (known.has(key)) return known.get(key)
    bytes += value.length
    if (known.size === MOST_ISSUERS.count || bytes > MOST_ISSUERS.bytes) {
      throw badCertificate(
        `the revocation list names over ${MOST_ISSUERS.count} issuers, or ${MOST_ISSUERS.bytes} bytes of them`,
      )
    }
    const names = partsOf(parseDer(value))
    const [name] = partsOf(names.find((each) => tagOf(each) === DIRECTORY_NAME_TAG))
    known.set(key, name && nameOf(name))
    return known.get(key)
  }
}

function nameOf(node: AsnType | undefined): string {
  if (!node) throw new Error('no issuer')
  return new x509.Name(new Uint8Array(node.valueBeforeDecodeView).buffer).toString()
}
