import type { Crl } from '../../certs/crl.js'
import { dateFault, type MemberCertificate } from '../../certs/member-certificate.js'
import type { Root } from '../../certs/root.js'
import { covers, domainOf, isNumber } from '../../protocol/address.js'
import type { DomainClass } from '../../protocol/domain.js'
import type { DomainRecord } from '../../protocol/domain-record.js'
import { VouchlineError } from '../../protocol/errors.js'
import type { Lifetime } from '../../protocol/signed.js'
import { timeliness } from '../../protocol/signed.js'
import { MINUTE_MS } from '../../protocol/time.js'

export const MEMBER_STATUSES = ['active', 'expired', 'revoked'] as const

export interface Member {
  domain: string
  class: DomainClass
  status: (typeof MEMBER_STATUSES)[number]
  /** The newest one in good standing, or else the newest. */
  certificate: MemberCertificate
  record: (DomainRecord & Lifetime) | undefined
}

/** Who is in the federation, as far as this node knows. It is all in memory. */
export class Directory {
  root: Root | undefined
  /** Changes whenever the answer to who serves an address may have. */
  revision = 0
  #crl: Crl | undefined
  /** Changes whenever `addresses` does. */
  addressRevision = 0
  readonly #addresses = new Map<string, readonly string[]>()
  #active = { count: 0, revision: -1, atMs: 0 }
  readonly #bySerial = new Map<string, MemberCertificate>()
  readonly #byDomain = new CertificateIndex()
  readonly #byPeer = new CertificateIndex()
  readonly #byRange = new CertificateIndex()
  readonly #records = new Map<string, { record: DomainRecord & Lifetime; ported: Set<string> }>()

  constructor(private readonly now: () => number) {}

  get crl(): Crl | undefined {
    return this.#crl
  }

  set crl(crl: Crl | undefined) {
    this.#crl = crl
    this.revision++
  }

  /** Where each node said that it listens, by peer id. */
  get addresses(): ReadonlyMap<string, readonly string[]> {
    return this.#addresses
  }

  setAddresses(peerId: string, addresses: readonly string[] | undefined): void {
    this.addressRevision++
    if (addresses) this.#addresses.set(peerId, addresses)
    else this.#addresses.delete(peerId)
  }

  add(certificate: MemberCertificate): void {
    if (this.#bySerial.has(certificate.serial)) return
    this.revision++
    this.#bySerial.set(certificate.serial, certificate)
    for (const [index, key] of this.#places(certificate)) index.add(key, certificate)
  }

  remove(serial: string): void {
    const certificate = this.#bySerial.get(serial)
    if (!certificate) return
    this.revision++
    this.#bySerial.delete(serial)
    for (const [index, key] of this.#places(certificate)) index.remove(key, certificate)
  }

  setRecord(domain: string, record: (DomainRecord & Lifetime) | undefined): void {
    this.revision++
    if (record) this.#records.set(domain, { record, ported: new Set(record.portedOut) })
    else this.#records.delete(domain)
  }

  certificate(serial: string): MemberCertificate | undefined {
    return this.#bySerial.get(serial)
  }

  isRevoked(serial: string): boolean {
    return this.crl?.serials.has(serial) ?? false
  }

  /** Why a certificate is not in good standing now. */
  faultOf(certificate: MemberCertificate): string | undefined {
    return this.isRevoked(certificate.serial) ? 'is revoked' : dateFault(certificate, this.now())
  }

  /** A known certificate. Throws, with the reason, for one that is not in good standing. */
  credential(serial: string): MemberCertificate | undefined {
    const certificate = this.#bySerial.get(serial)
    const fault = certificate && this.faultOf(certificate)
    if (!fault) return certificate
    throw new VouchlineError(
      'invalid-certificate',
      `the certificate of ${certificate.domain} ${fault}`,
    )
  }

  /** The peer ids that a domain is certified for and has not retired. */
  nodesOf(domain: string): string[] {
    const good = this.#byDomain.get(domain).filter((each) => !this.faultOf(each))
    const peerIds = new Set(good.map(({ peerId }) => peerId))
    return [...peerIds].filter((peerId) => this.addresses.get(peerId)?.length !== 0)
  }

  /** The newest certificate in good standing that names this peer id. */
  certificateOfPeer(peerId: string): MemberCertificate | undefined {
    return this.#byPeer.get(peerId).find((each) => !this.faultOf(each))
  }

  isExpelled(peerId: string): boolean {
    return this.#byPeer.get(peerId).length > 0 && !this.certificateOfPeer(peerId)
  }

  member(domain: string): Member | undefined {
    const certificates = this.#byDomain.get(domain)
    const good = certificates.find((each) => !this.faultOf(each))
    const certificate = good ?? certificates[0]
    if (!certificate) return undefined
    const lapse = this.isRevoked(certificate.serial) ? 'revoked' : 'expired'
    const record = this.#liveRecord(domain)?.record
    return {
      domain,
      class: certificate.class,
      status: good ? 'active' : lapse,
      certificate,
      record,
    }
  }

  members(): Member[] {
    return [...this.#byDomain.keys()].sort().flatMap((domain) => this.member(domain) ?? [])
  }

  /** Calls ask for this, so the members are counted again only after a change or a while. */
  activeCount(): number {
    const [{ revision }, atMs, last] = [this, this.now(), this.#active]
    if (last.revision === revision && Math.abs(atMs - last.atMs) < MINUTE_MS) return last.count
    let count = 0
    for (const domain of this.#byDomain.keys()) {
      if (this.#byDomain.get(domain).some((each) => !this.faultOf(each))) count++
    }
    this.#active = { count, revision, atMs }
    return count
  }

  /** The active member that serves an address. */
  homeOf(address: string): Member | undefined {
    if (!isNumber(address)) {
      const member = this.member(domainOf(address) ?? '')
      return member?.status === 'active' ? member : undefined
    }
    for (let length = Math.min(address.length, this.#byRange.longest); length > 1; length--) {
      for (const certificate of this.#byRange.get(address.slice(0, length))) {
        if (this.faultOf(certificate) || this.isPortedOut(certificate.domain, address)) continue
        const member = this.member(certificate.domain)
        if (member && covers(member.certificate, address)) return member
      }
    }
    return undefined
  }

  isPortedOut(domain: string, address: string): boolean {
    const ported = this.#liveRecord(domain)?.ported
    if (!ported?.size || !isNumber(address)) return false
    for (let length = address.length; length > 1; length--) {
      if (ported.has(address.slice(0, length))) return true
    }
    return false
  }

  #liveRecord(
    domain: string,
  ): { record: DomainRecord & Lifetime; ported: Set<string> } | undefined {
    const held = this.#records.get(domain)
    return held && timeliness(held.record, this.now()) !== 'expired' ? held : undefined
  }

  #places({ domain, peerId, numbers }: MemberCertificate): [CertificateIndex, string][] {
    const ranges = numbers.map((range): [CertificateIndex, string] => [this.#byRange, range])
    return [[this.#byDomain, domain], [this.#byPeer, peerId], ...ranges]
  }
}

const NONE: readonly MemberCertificate[] = []

/** Certificates by some key, newest first. */
class CertificateIndex {
  /** No key is longer. */
  longest = 0
  readonly #lists = new Map<string, readonly MemberCertificate[]>()

  get(key: string): readonly MemberCertificate[] {
    return this.#lists.get(key) ?? NONE
  }

  keys(): Iterable<string> {
    return this.#lists.keys()
  }

  add(key: string, certificate: MemberCertificate): void {
    this.longest = Math.max(this.longest, key.length)
    const list = [...this.get(key), certificate]
    this.#lists.set(
      key,
      list.sort((one, other) => (one.serial < other.serial ? 1 : -1)),
    )
  }

  remove(key: string, certificate: MemberCertificate): void {
    const list = this.get(key).filter((each) => each !== certificate)
    if (list.length > 0) this.#lists.set(key, list)
    else this.#lists.delete(key)
  }
}
