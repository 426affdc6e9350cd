import { generateKeyPairSync, type KeyObject, randomBytes, webcrypto } from 'node:crypto'
import { Constructed, fromBER, IA5String, Integer, Sequence } from 'asn1js'
import { TN_AUTH_LIST } from '../../certs/tn-auth-list.js'
import { toPem, x509 } from '../../certs/x509.js'
import { DAY_MS } from '../../protocol/time.js'

export const USAGE = x509.KeyUsageFlags

export interface Holder {
  name: string
  serial: string
  pem: string
  der: Buffer
  key: KeyObject
  keys: { publicKey: KeyObject; privateKey: KeyObject }
  /** This certificate and those above it, without the root. */
  chain: string
}

export interface CertificateSpec {
  name?: string
  ca?: boolean
  pathLength?: number
  usage?: number
  rsaBits?: number
  curve?: string
  hash?: string
  keys?: Holder['keys']
  /** `spc:CODE`, a number, or `START+COUNT`. */
  scope?: string[]
  crlUrl?: string
  /** Days from now. */
  valid?: [number, number]
  extensions?: x509.Extension[]
}

const tagged = (tagNumber: number, inner) =>
  new Constructed({ idBlock: { tagClass: 3, tagNumber }, value: [inner] })
const daysFromNow = (days: number) => new Date(Date.now() + days * DAY_MS)

function tnAuthList(scope: string[]) {
  const value = scope.map((entry) => {
    const [start, count] = entry.replace('spc:', '').split('+')
    const text = new IA5String({ value: start })
    if (!count) return tagged(entry.startsWith('spc:') ? 0 : 2, text)
    return tagged(1, new Sequence({ value: [text, new Integer({ value: Number(count) })] }))
  })
  return new x509.Extension(TN_AUTH_LIST, false, new Sequence({ value }).toBER())
}

async function signingWith(key: KeyObject, hash = 'SHA-256') {
  const signingAlgorithm =
    key.asymmetricKeyType === 'rsa'
      ? { name: 'RSASSA-PKCS1-v1_5', hash }
      : { name: 'ECDSA', namedCurve: key.export({ format: 'jwk' }).crv, hash }
  const der = key.export({ type: 'pkcs8', format: 'der' })
  const signingKey = await webcrypto.subtle.importKey('pkcs8', der, signingAlgorithm, false, [
    'sign',
  ])
  return { signingAlgorithm, signingKey }
}

/** A certificate on a real key. With no issuer, it signs itself. */
export async function certify(issuer: Holder | undefined, spec: CertificateSpec): Promise<Holder> {
  const { ca = false, rsaBits, curve = 'P-256', valid = [-10, 30], scope, crlUrl } = spec
  const keys =
    spec.keys ??
    (rsaBits
      ? generateKeyPairSync('rsa', { modulusLength: rsaBits })
      : generateKeyPairSync('ec', { namedCurve: curve }))
  const serial = `7${randomBytes(8).toString('hex').slice(1)}`
  const name = `CN=${spec.name ?? `Test ${serial}`}`
  const usage = spec.usage ?? (ca ? USAGE.keyCertSign | USAGE.cRLSign : USAGE.digitalSignature)
  const { rawData } = await x509.X509CertificateGenerator.create({
    serialNumber: serial,
    subject: name,
    issuer: issuer?.name ?? name,
    notBefore: daysFromNow(valid[0]),
    notAfter: daysFromNow(valid[1]),
    publicKey: new x509.PublicKey(keys.publicKey.export({ type: 'spki', format: 'der' })),
    ...(await signingWith(issuer?.key ?? keys.privateKey, spec.hash)),
    extensions: [
      new x509.BasicConstraintsExtension(ca, spec.pathLength, true),
      new x509.KeyUsagesExtension(usage, true),
      ...(scope ? [tnAuthList(scope)] : []),
      ...(crlUrl ? [new x509.CRLDistributionPointsExtension([crlUrl])] : []),
      ...(spec.extensions ?? []),
    ],
  })
  const pem = toPem(rawData, 'CERTIFICATE')
  const chain = issuer ? pem + issuer.chain : ''
  return { name, serial, pem, der: Buffer.from(rawData), key: keys.privateKey, keys, chain }
}

/** A root, a CA under it, and a carrier with the provider code 1234. */
export async function pki(specs: Partial<Record<'root' | 'ca' | 'leaf', CertificateSpec>> = {}) {
  const root = await certify(undefined, { ca: true, ...specs.root })
  const ca = await certify(root, { ca: true, pathLength: 0, ...specs.ca })
  const leaf = await certify(ca, { scope: ['spc:1234'], ...specs.leaf })
  return { root, ca, leaf }
}

/** A CRL as DER. `onBehalfOf` makes it an indirect one, whose first entry names that CA. */
export async function crlOf(
  signer: Holder,
  revoked: Holder[],
  { days = 7, onBehalfOf }: { days?: number; onBehalfOf?: Holder } = {},
) {
  const naming = (ca: Holder) => {
    const name = tagged(4, fromBER(new x509.Name(ca.name).toArrayBuffer()).result)
    return [new x509.Extension('2.5.29.29', true, new Sequence({ value: [name] }).toBER())]
  }
  const { rawData } = await x509.X509CrlGenerator.create({
    issuer: signer.name,
    thisUpdate: daysFromNow(-5),
    nextUpdate: daysFromNow(days),
    entries: revoked.map(({ serial }, index) => ({
      serialNumber: serial,
      revocationDate: daysFromNow(-5),
      reason: x509.X509CrlReason.keyCompromise,
      extensions: onBehalfOf && index === 0 ? naming(onBehalfOf) : [],
    })),
    ...(await signingWith(signer.key)),
  })
  return Buffer.from(rawData)
}
