import { isDomainClass } from '../../../protocol/domain.js'
import { DOMAIN_RECORD, type DomainRecord } from '../../../protocol/domain-record.js'
import { NODE_ADDRESS, type NodeAddress } from '../../../protocol/node-address.js'
import { RATING_LIFE_MS } from '../../../protocol/rating.js'
import type { Store } from '../../store/store.js'
import type { Directory } from '../directory.js'
import { CertificateReadings } from './certificate-readings.js'
import type { ItemKind } from './item.js'
import { forged, type SignedItemKind, signedItems } from './signed-items.js'

export const CERTIFICATE_LETTER = 'c'
export const ADDRESS_LETTER = 'a'

/** Ratings and the proofs in them must stay checkable for as long as they are kept. */
const KEPT_AFTER_EXPIRY_MS = 2 * RATING_LIFE_MS

/** Revoked certificates are kept too, so that a verdict can say whose card was refused and why. */
export function certificateItems(directory: Directory, store: Store): ItemKind {
  const readings = new CertificateReadings(store)
  return {
    letter: CERTIFICATE_LETTER,
    mostPerIssuer: 1000,
    perSecond: 1,
    inMemory: true,
    async open(body) {
      const certificate = directory.root && readings.read(body, directory.root)
      return (
        certificate && {
          issuer: certificate.domain,
          slot: certificate.serial,
          version: 0,
          signer: undefined,
          timeMs: certificate.notBeforeMs,
          expiresMs: certificate.notAfterMs + KEPT_AFTER_EXPIRY_MS,
          content: certificate.serial,
        }
      )
    },
    apply(body, change) {
      const { root } = directory
      if (root && change > 0) directory.add(readings.keep(body, root))
      else if (root) directory.remove(readings.drop(body, root).serial)
    },
  }
}

export function addressItems(directory: Directory, now: () => number): SignedItemKind<NodeAddress> {
  return signedItems(
    {
      letter: ADDRESS_LETTER,
      format: NODE_ADDRESS,
      mostPerIssuer: 100,
      perSecond: 0.1,
      inMemory: true,
      slot: (_, signer) => signer.peerId,
      apply({ kid, claims }, change) {
        const peerId = directory.certificate(kid)?.peerId
        if (peerId) directory.setAddresses(peerId, change > 0 ? claims.addrs : undefined)
      },
    },
    directory,
    now,
  )
}

export function recordItems(directory: Directory, now: () => number): SignedItemKind<DomainRecord> {
  return signedItems(
    {
      letter: 'd',
      format: DOMAIN_RECORD,
      mostPerIssuer: 1,
      perSecond: 0.1,
      inMemory: true,
      slot: () => '',
      check(record, signer) {
        if (record.class === signer.class || !isDomainClass(record.class)) return true
        throw forged('the domain record claims a class that the CA did not attest')
      },
      apply: ({ claims }, change) =>
        directory.setRecord(claims.iss, change > 0 ? claims : undefined),
    },
    directory,
    now,
  )
}
