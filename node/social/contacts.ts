import { EventEmitter } from 'node:events'
import { LRUCache } from 'lru-cache'
import { covers, isCanonical } from '../../protocol/address.js'
import type { Directory } from '../federation/directory.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import type { Lists } from '../subscribers/lists.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { Edges } from './edges.js'
import type { Circle, Contact } from './relay.js'

/** Of a longer allow list, only the first entries are searched through. */
const MOST_ENTRIES_READ = 10_000

export interface ContactParts {
  settings: Settings
  store: Store
  lists: Lists
  directory: Directory
  edges: Edges
  now: () => number
}

interface Loaded {
  contacts: Contact[]
  /** It holds until the federation changes, or the first of its entries expires. */
  revision: number
  untilMs: number
}

/** This domain's subscribers as a {@link Circle}: their contacts are the addresses that they allow. */
export class Contacts extends EventEmitter<{ changed: [] }> implements Circle {
  readonly #optedOut: Table<true>
  readonly #loaded = new LRUCache<string, Loaded>({
    maxSize: 500_000,
    sizeCalculation: ({ contacts }) => contacts.length + 1,
  })
  #changes = 0

  constructor(private readonly parts: ContactParts) {
    super()
    const onChange = (): void => void this.emit('changed')
    this.#optedOut = parts.store.table('referral-opt-outs', { cached: 20_000, onChange })
    parts.lists.on('changed', (owner) => {
      if (owner === DOMAIN_OWNER) return
      this.#changes++
      this.#loaded.delete(owner)
      this.emit('changed')
    })
  }

  hasOptedOut(owner: string): boolean {
    return this.#optedOut.get(owner) ?? false
  }

  /** The owner `domain` opts out for everyone. */
  async setOptedOut(owner: string, isOut: boolean): Promise<void> {
    if (isOut) this.#optedOut.put(owner, true)
    else this.#optedOut.delete(owner)
    this.emit('changed')
    await this.parts.store.commit()
  }

  /** False where it is known, without waiting, that the subscriber has nobody to ask. */
  mayHaveContacts(subscriber: string): boolean {
    const hasAddresses = this.parts.lists.holdsAddresses({ owner: subscriber, list: 'allow' })
    return hasAddresses && this.#takesPart(subscriber) && this.#current(subscriber)?.length !== 0
  }

  async contactsOf(subscriber: string): Promise<readonly Contact[]> {
    if (!this.mayHaveContacts(subscriber)) return []
    return this.#current(subscriber) ?? this.#load(subscriber)
  }

  speaksTo(subscriber: string, asker: string): boolean {
    return this.#takesPart(subscriber) && this.opinion(subscriber, asker) === 'allow'
  }

  opinion(owner: string, address: string): 'allow' | 'block' | undefined {
    // Only exact addresses: a peer must not be able to probe for prefixes or networks.
    if (!isCanonical(address) || address.startsWith('*@')) return undefined
    return (['allow', 'block'] as const).find((list) =>
      this.parts.lists.has({ owner, list }, address),
    )
  }

  edge(subscriber: string, contact: string, contacts: number): number {
    return this.parts.edges.edge(subscriber, contact, contacts)
  }

  #takesPart(subscriber: string): boolean {
    return (
      covers(this.parts.settings, subscriber) &&
      !this.hasOptedOut(subscriber) &&
      !this.hasOptedOut(DOMAIN_OWNER)
    )
  }

  #current(subscriber: string): Contact[] | undefined {
    const loaded = this.#loaded.get(subscriber)
    const { directory, now } = this.parts
    return loaded?.revision === directory.revision && now() < loaded.untilMs
      ? loaded.contacts
      : undefined
  }

  async #load(subscriber: string): Promise<Contact[]> {
    const { lists, directory, settings } = this.parts
    const [changes, { revision }] = [this.#changes, directory]
    const { entries } = await lists.page(
      { owner: subscriber, list: 'allow' },
      { limit: MOST_ENTRIES_READ },
    )
    let untilMs = Number.POSITIVE_INFINITY
    const contacts = entries.flatMap(({ entry: address, expiresAt }) => {
      if (address.includes('*') || !isCanonical(address)) return []
      const domain = covers(settings, address) ? settings.domain : directory.homeOf(address)?.domain
      if (domain && expiresAt) untilMs = Math.min(untilMs, Date.parse(expiresAt))
      return domain ? [{ address, domain }] : []
    })
    if (changes === this.#changes) this.#loaded.set(subscriber, { contacts, revision, untilMs })
    return contacts
  }
}
