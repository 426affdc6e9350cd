import { LRUCache } from 'lru-cache'
import { VouchlineError } from '../../protocol/errors.js'
import { REFERRAL_HEADER } from '../../protocol/referral.js'
import { firstHeader, type SipHeaders } from '../../protocol/sip/headers.js'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { Moment } from '../identity/received-call.js'
import { holding } from '../runtime/cache-size.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import type { Lists } from '../subscribers/lists.js'
import { Acquaintances } from './acquaintances.js'
import { Contacts } from './contacts.js'
import { Edges } from './edges.js'
import { Introductions } from './introductions.js'
import { Relay } from './relay.js'
import { type SearchResult, type SearchTerms, search } from './search.js'
import { SearchPost } from './search-post.js'

const ON_DEMAND_MS = 3 * SECOND_MS
/** Of the time that a call has left. The rest is for making the verdict. */
const TIME_SHARE = 0.9
const REFERRAL_FIELD = REFERRAL_HEADER.toLowerCase()

export interface SocialParts {
  settings: Settings
  store: Store
  lists: Lists
  federation: Federation
  chores: Chores
  env: Environment
}

export interface SocialFact extends SearchResult {
  /** Why a presented referral does not count. */
  refused?: string | undefined
}

/** Who knows whom: referrals, the expanded whitelist, and learnt contacts. */
export class Social implements PersonalData {
  readonly contacts: Contacts
  readonly acquaintances: Acquaintances
  readonly introductions: Introductions
  readonly #edges: Edges
  readonly #post: SearchPost
  readonly #relay: Relay
  readonly #results = new LRUCache<string, SearchResult>({ ...holding(10_000), ttl: MINUTE_MS })
  #revision = 0

  constructor(private readonly parts: SocialParts) {
    const { settings, store, federation, env } = parts
    const edges = new Edges(store, () => this.#forget())
    const contacts = new Contacts({
      ...parts,
      directory: federation.directory,
      edges,
      now: env.now,
    })
    const post = new SearchPost(federation, env)
    this.#edges = edges
    this.contacts = contacts
    this.#post = post
    this.#relay = new Relay(settings.domain, contacts, (...message) => post.carry(...message))
    this.acquaintances = new Acquaintances(store, env.now)
    this.introductions = new Introductions({ store, federation, contacts, post, now: env.now })
    contacts.on('changed', () => this.#forget())
  }

  start(): void {
    const { chores, federation } = this.parts
    this.#post.start(this.#relay, () => this.#forget())
    this.introductions.start()
    // A notice of change may have been lost with a link, or a domain revoked.
    for (const event of ['up', 'down'] as const) {
      federation.peers.on(event, (peer) => {
        if (peer.wasStranger || this.#post.reliesOn(peer)) this.#forget()
      })
    }
    chores.sweep(HOUR_MS, 'dropping old acquaintances', () => this.acquaintances.sweep())
    chores.sweep(HOUR_MS, 'dropping old referrals', () => this.introductions.sweep())
  }

  /** The search for a call. Undefined, at once, where the callee has nobody to ask. */
  about(
    call: { caller: string; callee: string; headers: SipHeaders },
    moment: Moment,
  ): Promise<SocialFact> | undefined {
    return this.contacts.mayHaveContacts(call.callee) ? this.#about(call, moment) : undefined
  }

  /** A fresh search on demand, with more time than a call has. */
  find(caller: string, callee: string, terms: SearchTerms): Promise<SearchResult> {
    return search(this.#relay, { id: this.#newId(), caller, callee, timeMs: ON_DEMAND_MS }, terms)
  }

  /** Moves the weight of those who referred a call, by some steps up or down. */
  judgeReferrers(callee: string, referrers: readonly string[], steps: number): void {
    this.#edges.adjust(callee, referrers, steps)
    this.#forget()
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    return topics({
      learntContacts: await this.acquaintances.list(address),
      referrerWeights: this.#edges.weightsOf(address),
      optedOutOfReferrals: this.contacts.hasOptedOut(address) || undefined,
    })
  }

  async erasePerson(address: string): Promise<number> {
    let count = Number(this.contacts.hasOptedOut(address))
    for (const part of [this.acquaintances, this.#edges, this.introductions]) {
      count += await part.erasePerson(address)
    }
    this.#relay.forget(address)
    // This also drops the results of earlier searches.
    await this.contacts.setOptedOut(address, false)
    return count
  }

  async #about(
    { caller, callee, headers }: { caller: string; callee: string; headers: SipHeaders },
    moment: Moment,
  ): Promise<SocialFact> {
    const { introducer, refused } = this.#presented(
      firstHeader(headers, REFERRAL_FIELD),
      caller,
      callee,
    )
    const key = `${caller} ${callee}`
    const cached = introducer ? undefined : this.#results.get(key)
    if (cached) return { ...cached, refused }

    const revision = this.#revision
    const request = {
      id: this.#newId(),
      caller,
      callee,
      introducer,
      timeMs: moment.leftMs() * TIME_SHARE,
    }
    const result = await search(this.#relay, request, this.parts.settings.referrals)
    const { asked, answered, whitelist } = result
    const isSure = answered === asked || whitelist.result === 'pass'
    if (!isSure)
      moment.miss(
        'referral',
        `${asked - answered} of the callee's ${asked} contacts gave no full answer in time`,
      )
    else if (revision === this.#revision && !result.referral?.isPresented)
      this.#results.set(key, result)
    return { ...result, refused }
  }

  #presented(
    token: string | undefined,
    caller: string,
    callee: string,
  ): { introducer?: string; refused?: string } {
    if (!token) return {}
    try {
      const { by } = this.introductions.open(token, caller, callee)
      return this.contacts.speaksTo(callee, by)
        ? { introducer: by }
        : { refused: 'the referral is from no contact of the callee' }
    } catch (error) {
      if (error instanceof VouchlineError) return { refused: error.message }
      throw error
    }
  }

  /** Something that answers rested on has changed, here or at a node that this one asked. */
  #forget(): void {
    this.#revision++
    if (this.#results.size > 0) this.#results.clear()
    this.#post.recall()
  }

  #newId(): string {
    return this.parts.env.random(16).toString('base64url')
  }
}
