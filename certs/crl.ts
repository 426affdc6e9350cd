import type { KeyObject } from 'node:crypto'
import { fromBER, Integer } from 'asn1js'
import { VouchlineError } from '../protocol/errors.js'
import type { Root } from './root.js'
import {
  BER_OPTIONS,
  badCertificate,
  canonicalSerial,
  ECDSA_P256,
  importPublicKey,
  importSigningKey,
  parsing,
  pemBlocks,
  toPem,
  x509,
} from './x509.js'

const LABEL = 'X509 CRL'
/** RFC 5280 §5.2.3. */
const CRL_NUMBER = '2.5.29.20'
/** A CRL of this many entries still fits one peer message. */
export const MOST_REVOCATIONS = 5000

/** A revocation list whose signature by the federation's CA has been checked. */
export interface Crl {
  /** Rises with every list that the CA signs. */
  number: number
  thisUpdateMs: number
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

export async function readCrl(pem: string, root: Root): Promise<Crl> {
  const [der] = pemBlocks(pem, LABEL)
  if (!der) throw badCertificate("it holds no revocation list; pass the CA's crl.pem")
  const crl = parsing('revocation list', () => new x509.X509Crl(der, { berOptions: BER_OPTIONS }))
  const publicKey = await importPublicKey(root.publicKey)
  if (!(await crl.verify({ publicKey }).catch(() => false))) {
    throw badCertificate(`it was not signed by the CA of ${root.name}`)
  }
  return parsing('revocation list', () => {
    const extension = crl.getExtension(CRL_NUMBER)
    const number = extension && fromBER(extension.value).result
    if (!(number instanceof Integer) || !crl.nextUpdate) {
      throw badCertificate('it has no number or no date for the next list')
    }
    return {
      number: Number(number.toBigInt()),
      thisUpdateMs: crl.thisUpdate.getTime(),
      nextUpdateMs: crl.nextUpdate.getTime(),
      serials: new Set(crl.entries.map((entry) => canonicalSerial(entry.serialNumber))),
      pem: toPem(der, LABEL),
    }
  })
}
