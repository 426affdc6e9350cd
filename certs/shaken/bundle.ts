import { decodeText } from '../../protocol/text.js'
import { firstElement } from '../der.js'
import { badCertificate } from '../errors.js'
import { parsing, pemBlocks } from '../x509.js'
import { type Certificate, readCertificate } from './certificate.js'
import { isRevocationList, type RevocationList, readRevocationList } from './revocation-list.js'

export interface Bundle {
  certificates: Certificate[]
  crls: RevocationList[]
}

type Der = Buffer<ArrayBuffer>

/** Reads certificates and CRLs, as PEM in any text encoding or as DER, one after another. */
export function readBundle(bytes: Buffer, mostCertificates: number): Bundle {
  const { certificates, crls } = isDer(bytes) ? splitDer(bytes) : splitPem(decodeText(bytes).text)
  const distinct = new Map(certificates.map((der) => [der.toString('base64'), der]))
  if (distinct.size > mostCertificates) {
    throw badCertificate(`it holds over ${mostCertificates} certificates; leave out the others`)
  }
  return {
    certificates: [...distinct.values()].map(readCertificate),
    crls: crls.map(readRevocationList),
  }
}

/** A SEQUENCE of 128 bytes or more, which no text starts like. */
function isDer(bytes: Buffer): boolean {
  return bytes[0] === 0x30 && [0x81, 0x82, 0x83].includes(bytes[1] ?? 0)
}

function splitPem(text: string): Record<keyof Bundle, Der[]> {
  if (text.includes('-----BEGIN PKCS7-----')) {
    throw badCertificate('it is PKCS #7; convert it with "openssl pkcs7 -print_certs"')
  }
  return { certificates: pemBlocks(text, 'CERTIFICATE'), crls: pemBlocks(text, 'X509 CRL') }
}

function splitDer(bytes: Buffer): Record<keyof Bundle, Der[]> {
  const found: Record<keyof Bundle, Der[]> = { certificates: [], crls: [] }
  return parsing('DER file', () => {
    for (let rest = bytes; isDer(rest); ) {
      const der = Buffer.from(firstElement(rest).whole)
      found[isRevocationList(der) ? 'crls' : 'certificates'].push(der)
      rest = rest.subarray(der.length)
    }
    return found
  })
}
