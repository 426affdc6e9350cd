import { ANONYMOUS } from '../../protocol/address.js'
import { formatHostPort } from '../../protocol/ip.js'
import { HOUR_MS, isoTime } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { Direction } from '../history/call-log.js'
import type { Chores } from '../runtime/chores.js'
import type { PersonalData } from '../runtime/personal-data.js'
import type { Table } from '../store/store.js'
import { type Contact, ContactCard } from './contact-card.js'
import { type ReviewParts, Reviews } from './reviews.js'

export const CARD_PATH = '/v1/redress/card'
export const CERTIFICATE_PATH = '/v1/redress/certificate'

export interface RedressParts extends ReviewParts {
  federation: Federation
  chores: Chores
}

export interface Refusal {
  status: number
  headers: Record<string, string>
}

/** The ways to put a verdict right: a contact for the rejected caller, a review for the callee. */
export class Redress implements PersonalData {
  readonly reviews: Reviews
  readonly #card: ContactCard
  /** By peer id. Behind one public URL, a card and its certificate may come from two processes. */
  readonly #certificates: Table<string>
  #servedAt: string | undefined

  constructor(private readonly parts: RedressParts) {
    this.#certificates = parts.store.table('redress-certificates')
    this.reviews = new Reviews(parts)
    this.#card = new ContactCard(parts.federation.membership)
  }

  static async open(parts: RedressParts): Promise<Redress> {
    return new Redress(parts)
  }

  start(): void {
    this.parts.chores.sweep(HOUR_MS, 'dropping old reports', () => this.reviews.sweep())
    const { store, chores, federation } = this.parts
    if (!store.isShared) return
    const share = chores.every(HOUR_MS, 'sharing the certificate of the contact card', async () => {
      this.#certificates.put(federation.membership.keys.peerId, await this.certificate())
    })
    federation.on('standing', share)
  }

  /** The URL of the HTTP door, once its port is known. */
  servedAt(url: string): void {
    this.#servedAt = url
  }

  /** How a call is rejected. It only joins text: the card is signed when someone fetches it. */
  refusal(id: string, direction: Direction): Refusal {
    const status = this.parts.settings.sip.rejectStatus
    if (status === 608)
      return { status, headers: { 'Call-Info': `<${this.#base()}${CARD_PATH}>;purpose=jwscard` } }
    if (status !== 603) return { status, headers: {} }
    // The form known as 603+: the version first, then the contact.
    const { url, email, tel } = this.#contact()
    const text = Object.entries({ v: 'analytics1', url, email, tel, id })
      .flatMap(([name, value]) => (value ? [`${name}=${value}`] : []))
      .join(';')
    const location = direction === 'inbound' ? 'RLN' : 'LN'
    return { status, headers: { Reason: `SIP;cause=603;text="${text}";location=${location}` } }
  }

  card(): Promise<string> {
    const { store, federation, env } = this.parts
    const signer = store.isShared ? `?process=${federation.membership.keys.peerId}` : ''
    return this.#card.sign(this.#contact(), this.#base() + CERTIFICATE_PATH + signer, env.now())
  }

  /** Of the process with this peer id, or else of this one. */
  async certificate(peerId?: string): Promise<string> {
    const isOthers = peerId && peerId !== this.parts.federation.membership.keys.peerId
    return (
      (isOthers && this.#certificates.get(peerId)) || this.#card.certificate(this.parts.env.now())
    )
  }

  /** What keeps a rejected caller from reaching the operator. */
  warnings(): string[] {
    const { redress, sip } = this.parts.settings
    const { url, email, tel } = redress.contact
    return [
      sip.rejectStatus === 608 &&
        !redress.publicUrl &&
        `a 608 sends callers to ${this.#base()} for its contact card; set redress.publicUrl`,
      !(url ?? email ?? tel) &&
        `rejected callers are told to write to ${this.#contact().email}; set redress.contact`,
    ].filter((warning) => warning !== false)
  }

  /** The reports that a subscriber made. Those made about them are their callees' data. */
  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const reviews = []
    for await (const { call, state, via, reportedMs, recording } of this.reviews.all()) {
      if (call.callee !== address) continue
      const caller = call.withheld ? ANONYMOUS : call.caller
      reviews.push({ id: call.id, caller, state, via, reportedAt: isoTime(reportedMs), recording })
    }
    return reviews.length > 0 ? { reviews } : {}
  }

  async erasePerson(address: string): Promise<number> {
    const ids: string[] = []
    for await (const { call } of this.reviews.all()) {
      if (call.callee === address || call.caller === address) ids.push(call.id)
    }
    await this.parts.store.update(() => {
      for (const id of ids) this.reviews.remove(id)
    })
    return ids.length
  }

  #base(): string {
    const { redress, http } = this.parts.settings
    return redress.publicUrl ?? this.#servedAt ?? `http://${formatHostPort(http.listen)}`
  }

  #contact(): Contact {
    const { redress, domain } = this.parts.settings
    const { name = domain, url, email, tel } = redress.contact
    // The one mailbox that every mail domain must have (RFC 5321 §4.5.1).
    return { name, url, tel, email: email ?? (url || tel ? undefined : `postmaster@${domain}`) }
  }
}
