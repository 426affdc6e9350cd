import type { KeyObject } from 'node:crypto'
import { CompactSign } from 'jose/jws/compact/sign'
import { subjectName } from '../../certs/subject.js'
import { ECDSA_P256, importPublicKey, importSigningKey, toPem, x509 } from '../../certs/x509.js'
import { DAY_MS, toSeconds } from '../../protocol/time.js'
import type { Membership } from '../federation/membership.js'

/** Whom a rejected caller can turn to. At least one way to reach them is set. */
export interface Contact {
  name: string
  url?: string | undefined
  email?: string | undefined
  tel?: string | undefined
}

/** Work that a public route asks for is done once for each key and `topic`, however often it is asked. */
class Latest {
  #held: { key: KeyObject; topic: string; value: Promise<string> } | undefined

  get(key: KeyObject, topic: string, make: () => Promise<string>): Promise<string> {
    if (this.#held?.key !== key || this.#held.topic !== topic)
      this.#held = { key, topic, value: make() }
    return this.#held.value
  }
}

/** The signed jCard of RFC 8688 §3.2, and the certificate that its `x5u` leads to. */
export class ContactCard {
  readonly #card = new Latest()
  readonly #selfSigned = new Latest()

  constructor(private readonly membership: Membership) {}

  /** Signed when it is fetched, so that a rejection costs no signature and `iat` is fresh. */
  sign(contact: Contact, x5u: string, nowMs: number): Promise<string> {
    const { signing } = this.membership.keys
    const claims = JSON.stringify({ iat: toSeconds(nowMs), jcard: jcardOf(contact) })
    return this.#card.get(signing, x5u + claims, () =>
      new CompactSign(Buffer.from(claims))
        .setProtectedHeader({ alg: 'ES256', typ: 'vcard+json', x5u })
        .sign(signing),
    )
  }

  /** A member's certificate while it is valid. Otherwise the node certifies its own key. */
  async certificate(nowMs: number): Promise<string> {
    const { own, keys, domain } = this.membership
    if (own && nowMs < own.certificate.notAfterMs) return toPem(own.certificate.der, 'CERTIFICATE')
    const day = Math.floor(nowMs / DAY_MS)
    return this.#selfSigned.get(keys.signing, `${day}`, () => selfSign(domain, keys.signing, day))
  }
}

function jcardOf({ name, url, email, tel }: Contact): unknown {
  const properties = [
    ['version', {}, 'text', '4.0'],
    ['fn', {}, 'text', name],
    url && ['url', { type: 'work' }, 'uri', url],
    email && ['email', { type: 'work' }, 'text', email],
    tel && ['tel', { type: 'work' }, 'uri', `tel:${tel}`],
  ]
  return ['vcard', properties.filter(Boolean)]
}

async function selfSign(domain: string, key: KeyObject, day: number): Promise<string> {
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: subjectName(domain),
    notBefore: new Date((day - 1) * DAY_MS),
    notAfter: new Date((day + 30) * DAY_MS),
    signingAlgorithm: ECDSA_P256,
    keys: { privateKey: await importSigningKey(key), publicKey: await importPublicKey(key) },
    extensions: [
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.SubjectAlternativeNameExtension([{ type: 'url', value: `sip:${domain}` }]),
    ],
  })
  return toPem(certificate.rawData, 'CERTIFICATE')
}
