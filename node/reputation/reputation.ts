import { HOUR_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { ItemKind } from '../federation/replication/item.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { Assessor, type Electorate } from './assessor.js'
import { Ledger } from './ledger.js'
import { Opinions } from './opinions.js'
import { ratingItems, totalsItems } from './rating-items.js'
import { Sharing, type SharingParts } from './sharing.js'

export interface ReputationParts {
  settings: Settings
  store: Store
  federation: Federation
  chores: Chores
  env: Environment
}

/** Opinions from this domain and ratings from others, and what they add up to. */
export class Reputation implements PersonalData {
  readonly ledger: Ledger
  readonly assessor: Assessor
  readonly sharing: Sharing
  readonly opinions: Opinions
  readonly kinds: SharingParts['kinds']

  constructor(private readonly parts: ReputationParts) {
    const { settings, store, federation, env } = parts
    const { directory } = federation
    const electorate: Electorate = {
      classOf(domain) {
        const member = directory.member(domain)
        return member?.status === 'active' ? member.class : undefined
      },
      size: () => directory.activeCount(),
    }
    const own = { ownDomain: settings.domain, now: env.now }
    const ledger = new Ledger(store, settings.domain)
    const assessor = new Assessor(ledger, electorate, settings.domain)
    const itemParts = { directory, ledger, assessor, ...own }
    this.ledger = ledger
    this.assessor = assessor
    this.kinds = { rating: ratingItems(itemParts), totals: totalsItems(itemParts) }
    this.sharing = new Sharing({
      ...parts,
      ledger,
      kinds: this.kinds,
      isOn: () => settings.ratings.share,
    })
    this.opinions = new Opinions({ store, ledger, sharing: this.sharing, ...own })
  }

  get replicated(): ItemKind[] {
    return [this.kinds.totals, this.kinds.rating]
  }

  /** Who reported a person is the reporters' own data, so the export only counts their domains. */
  async exportPerson(address: string): Promise<Record<string, unknown>> {
    return topics({
      opinions: await this.opinions.heldBy(address),
      domainsThatReported: this.ledger.caller(address).reports.length || undefined,
    })
  }

  async erasePerson(address: string): Promise<number> {
    const count = await this.opinions.erasePerson(address)
    // A withdrawal takes the place of the signed rating, here and at every member.
    await this.sharing.flush()
    return count
  }

  load(): Promise<void> {
    return this.opinions.load()
  }

  start(): void {
    this.sharing.start()
    this.parts.chores.sweep(HOUR_MS, 'dropping old opinions', () => this.opinions.sweep())
  }
}
