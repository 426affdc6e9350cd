import { type KeyObject, verify } from 'node:crypto'
import { type AsnType, Integer, UTCTime } from 'asn1js'
import { VouchlineError } from '../protocol/errors.js'
import { extension, firstElement, parseDer, partsOf } from './der.js'
import { badCertificate } from './errors.js'
import type { Root } from './root.js'
import { ECDSA_P256, importSigningKey, parsing, pemBlocks, toPem, x509 } from './x509.js'

const LABEL = 'X509 CRL'
/** RFC 5280 §5.2.3. */
const CRL_NUMBER = '2.5.29.20'
/** A CRL of this many entries still fits one peer message. */
export const MOST_REVOCATIONS = 5000

/** A revocation list whose signature by the federation's CA has been checked. */
export interface Crl {
  /** Rises with every list that the CA signs. */
  number: number
  nextUpdateMs: number
  serials: ReadonlySet<string>
  pem: string
}

export interface CrlContent {
  number: number
  thisUpdate: Date
  nextUpdate: Date
  entries: { serialNumber: string; revocationDate: Date }[]
}

export async function signCrl(
  { number, ...content }: CrlContent,
  issuer: { root: Root; privateKey: KeyObject },
): Promise<string> {
  if (content.entries.length > MOST_REVOCATIONS) {
    throw new VouchlineError('too-large', `a CRL holds at most ${MOST_REVOCATIONS} certificates`)
  }
  const crl = await x509.X509CrlGenerator.create({
    ...content,
    issuer: issuer.root.certificate.subjectName,
    signingKey: await importSigningKey(issuer.privateKey),
    signingAlgorithm: ECDSA_P256,
    extensions: [
      await x509.AuthorityKeyIdentifierExtension.create(issuer.root.certificate.publicKey),
      new x509.Extension(CRL_NUMBER, false, new Integer({ value: number }).toBER()),
    ],
  })
  return toPem(crl.rawData, LABEL)
}

export function holdsCrl(pem: string): boolean {
  return pemBlocks(pem, LABEL).length > 0
}

/**
 * Walks the structure of RFC 5280 §5.1 directly: the X.509 library takes seconds over a long list,
 * during which no call would be answered.
 */
export function readCrl(pem: string, root: Root): Crl {
  const [der] = pemBlocks(pem, LABEL)
  if (!der) throw badCertificate("it holds no revocation list; pass the CA's crl.pem")
  return parsing('revocation list', () => {
    // Any peer can send a list, so nothing in it is parsed until the signature holds.
    const { whole: list, rest: trailer } = firstElement(firstElement(der).content)
    const signature = firstElement(firstElement(trailer).rest).content.subarray(1)
    if (!verify('sha256', list, root.publicKey, signature)) {
      throw badCertificate(`it was not signed by the CA of ${root.name}`)
    }
    const [, , , thisUpdate, nextUpdate, ...rest] = partsOf(parseDer(list))
    const entries = rest.length > 1 ? partsOf(rest[0]) : []
    const number = extension(partsOf(rest.at(-1))[0], CRL_NUMBER)
    if (number === undefined || !(thisUpdate instanceof UTCTime && nextUpdate instanceof UTCTime)) {
      throw badCertificate(
        "it is not a revocation list with a number and dates; pass the CA's crl.pem",
      )
    }
    return {
      number: Number(integer(number)),
      nextUpdateMs: nextUpdate.toDate().getTime(),
      serials: new Set(entries.map((entry) => integer(partsOf(entry)[0]).toString(16))),
      pem: toPem(der, LABEL),
    }
  })
}

function integer(node: AsnType | undefined): bigint {
  if (!(node instanceof Integer)) throw new Error('not an integer')
  return BigInt(`0x${Buffer.from(node.valueBlock.valueHexView).toString('hex')}`)
}
