import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto'
import { type MemberCertificate, readCertificate } from '../../../certs/member-certificate.js'
import type { Root } from '../../../certs/root.js'
import { digest } from '../../../protocol/digest.js'
import type { Store, Table } from '../../store/store.js'

type Reading = Omit<MemberCertificate, 'publicKey' | 'der'> & { jwk: JsonWebKey }

/**
 * What the stored certificates say. Parsing one takes milliseconds, which a large federation would
 * pay for every member at each start and each command. A missing reading is simply made again.
 */
export class CertificateReadings {
  readonly #kept: Table<Reading>
  /** One that is checked is nearly always kept next. */
  #last: { key: string; certificate: MemberCertificate } | undefined

  constructor(store: Store) {
    this.#kept = store.table('local-certificate-readings')
  }

  /** Throws for a certificate, in base64, that this root did not sign. */
  read(body: string, root: Root): MemberCertificate {
    const key = keyOf(body, root)
    if (this.#last?.key === key) return this.#last.certificate
    const [der, kept] = [Buffer.from(body, 'base64'), this.#kept.get(key)]
    this.#last = { key, certificate: kept ? revive(kept, der) : readCertificate(der, root) }
    return this.#last.certificate
  }

  keep(body: string, root: Root): MemberCertificate {
    const [key, certificate] = [keyOf(body, root), this.read(body, root)]
    if (this.#kept.get(key)) return certificate
    const { publicKey, der: _, ...fields } = certificate
    this.#kept.put(key, { ...fields, jwk: publicKey.export({ format: 'jwk' }) })
    return certificate
  }

  drop(body: string, root: Root): MemberCertificate {
    const certificate = this.read(body, root)
    this.#kept.delete(keyOf(body, root))
    return certificate
  }
}

function keyOf(body: string, root: Root): string {
  return digest(`${root.fingerprint} ${body}`)
}

/** Most members' keys are not needed soon, and importing one is the only slow step left. */
function revive({ jwk, ...fields }: Reading, der: Buffer): MemberCertificate {
  let key: KeyObject | undefined
  return {
    ...fields,
    der,
    get publicKey(): KeyObject {
      key ??= createPublicKey({ key: jwk, format: 'jwk' })
      return key
    },
  }
}
