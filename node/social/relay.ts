import { LRUCache } from 'lru-cache'
import { digest } from '../../protocol/digest.js'
import type { Ask, Lead, Query, SearchMethod } from '../../protocol/referral.js'
import { atMost } from '../runtime/at-most.js'
import { holding } from '../runtime/cache-size.js'

export const NO_LEAD: Lead = { trust: 0, listed: 0, blocked: 0 }

/** How many contacts a search goes on to: from the callee, and from anyone after. */
const FAN_OUT: Record<SearchMethod, { first: number; later: number }> = {
  flood: { first: Number.POSITIVE_INFINITY, later: Number.POSITIVE_INFINITY },
  walk: { first: 8, later: 1 },
  hybrid: { first: Number.POSITIVE_INFINITY, later: 3 },
}
/** Each hop leaves itself some of the time, to get its answer back. */
const TIME_PASSED_ON = 0.7
const VISITS = { ...holding(200_000), ttl: 30_000 }

export interface Contact {
  address: string
  domain: string
}

/** A domain's subscribers, as a search sees them. */
export interface Circle {
  /** Only those in member domains. None for a subscriber who has opted out. */
  contactsOf(subscriber: string): Promise<readonly Contact[]>
  /** Whether the subscriber is this domain's, takes part, and has `asker` as a contact. */
  speaksTo(subscriber: string, asker: string): boolean
  opinion(subscriber: string, caller: string): 'allow' | 'block' | undefined
  /** How far the subscriber trusts this contact's word, from 0 to 1. */
  edge(subscriber: string, contact: string, contacts: number): number
}

/** Takes asks to another domain. Gives a lead for each, or undefined if no answer comes. */
export type Courier = (domain: string, query: Query, asks: Ask[]) => Promise<Lead[] | undefined>

export interface Question extends Ask {
  domain: string
  edge: number
}

/**
 * One domain's part in every search. A search goes one level deeper in each round, and a subscriber
 * answers only whoever reached them first, so each is counted once and at their true distance.
 */
export class Relay {
  /** Who first asked a subscriber, by search and subscriber. */
  readonly #visits = new LRUCache<string, string>(VISITS)

  constructor(
    private readonly domain: string,
    private readonly circle: Circle,
    private readonly courier: Courier,
  ) {}

  /** Whom a callee asks. `first` is asked whatever the method and budget. */
  open(
    query: Pick<Query, 'id' | 'caller' | 'method'>,
    callee: string,
    budget: number,
    first?: string,
  ): Promise<Question[]> {
    this.#visits.set(`${query.id} ${callee}`, '')
    return this.#choose(query, { from: '', to: callee, budget }, FAN_OUT[query.method].first, first)
  }

  /** Sends one message to each domain, and reports each lead as it comes. Resolves when all have. */
  async send<Q extends Question>(
    query: Query,
    questions: readonly Q[],
    onLead: (question: Q, lead: Lead) => void,
  ): Promise<void> {
    const byDomain = new Map<string, Q[]>()
    for (const question of questions) {
      const batch = byDomain.get(question.domain) ?? []
      byDomain.set(question.domain, batch)
      batch.push(question)
    }
    const deliveries = [...byDomain].map(async ([domain, batch]) => {
      const asks = batch.map(({ from, to, budget }) => ({ from, to, budget }))
      const leads = await (domain === this.domain
        ? this.answer(query, asks)
        : this.courier(domain, query, asks))
      for (const [index, question] of batch.entries()) {
        const lead = leads?.[index]
        if (lead) onLead(question, clamped(lead, query.depth === 0 ? 1 : question.budget))
      }
    })
    await Promise.all(deliveries)
  }

  /** Whoever may not ask gets the answer of someone who knows nothing. */
  async answer(query: Query, asks: readonly Ask[]): Promise<Lead[]> {
    const isHeard = asks.map((ask) => this.#hears(query, ask))
    if (query.depth === 0)
      return asks.map(({ to }, index) =>
        isHeard[index] ? this.#ownLead(to, query.caller) : NO_LEAD,
      )

    const leads = asks.map((): Lead => ({ ...NO_LEAD }))
    const onward = await Promise.all(
      asks.map(async (ask, index) => {
        const questions = isHeard[index]
          ? await this.#choose(query, ask, FAN_OUT[query.method].later)
          : []
        return questions.map((question) => ({ ...question, lead: leads[index] ?? { ...NO_LEAD } }))
      }),
    )
    const next = {
      ...query,
      depth: query.depth - 1,
      timeMs: Math.floor(query.timeMs * TIME_PASSED_ON),
    }
    const silent = new Set(onward.flat())
    const gathering = this.send(next, [...silent], (question, found) => {
      const { lead, edge } = question
      if (!found.partial) silent.delete(question)
      lead.trust = Math.max(lead.trust, edge * found.trust)
      lead.listed += found.listed
      lead.blocked += found.blocked
    })
    await atMost(next.timeMs, gathering)
    for (const { lead } of silent) lead.partial = true
    return leads.map((lead) => ({ ...lead }))
  }

  /** The visits of others stay, since searches under way rest on them. */
  forget(address: string): void {
    this.#visits.purgeStale()
    const theirs = [...this.#visits].filter(
      ([key, asker]) => asker === address || key.endsWith(` ${address}`),
    )
    for (const [key] of theirs) this.#visits.delete(key)
  }

  #hears({ id, depth }: Query, { from, to }: Ask): boolean {
    if (!this.circle.speaksTo(to, from)) return false
    const key = `${id} ${to}`
    const firstAsker = this.#visits.get(key)
    if (firstAsker === undefined) this.#visits.set(key, from)
    // Only a later round from the same asker goes on; anything else has come round in a loop.
    return firstAsker === undefined || (firstAsker === from && depth > 0)
  }

  #ownLead(subscriber: string, caller: string): Lead {
    const opinion = this.circle.opinion(subscriber, caller)
    if (opinion === 'allow') return { trust: 1, listed: 1, blocked: 0 }
    return opinion === 'block' ? { ...NO_LEAD, blocked: 1 } : NO_LEAD
  }

  /** The order follows from the search's id: random from one search to the next, the same each round. */
  async #choose(
    { id, caller }: Pick<Query, 'id' | 'caller'>,
    { from, to: subscriber, budget }: Ask,
    fanOut: number,
    first?: string,
  ): Promise<Question[]> {
    if (budget === 0) return []
    const contacts = await this.circle.contactsOf(subscriber)
    let chosen = contacts.filter(({ address }) => ![from, subscriber, caller].includes(address))
    const most = Math.min(fanOut, budget)
    if (chosen.length > most) {
      chosen = chosen
        .map((contact) => ({
          contact,
          rank: contact.address === first ? '' : digest(id + subscriber + contact.address),
        }))
        .sort((one, other) => (one.rank < other.rank ? -1 : 1))
        .slice(0, most)
        .map(({ contact }) => contact)
    }
    const share = Math.floor(budget / chosen.length) - 1
    return chosen.map(({ address, domain }) => {
      const edge = this.circle.edge(subscriber, address, contacts.length)
      return { from: subscriber, to: address, budget: share, domain, edge }
    })
  }
}

/** Nobody can have heard from more people than they were allowed to ask. */
function clamped({ trust, listed, blocked, partial }: Lead, most: number): Lead {
  return {
    trust: most > 0 ? trust : 0,
    listed: Math.min(listed, most),
    blocked: Math.min(blocked, most),
    partial,
  }
}
