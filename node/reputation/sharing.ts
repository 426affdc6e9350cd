import { domainOf, isCanonical } from '../../protocol/address.js'
import { codeOf } from '../../protocol/errors.js'
import { isIpLiteral } from '../../protocol/ip.js'
import {
  MOST_TOTALS,
  RATING_LIFE_MS,
  RATING_TIME_STEP_MS,
  type Rating,
  type WantedTotals,
} from '../../protocol/rating.js'
import { CALL_PROOF } from '../../protocol/scorecard/call-proof.js'
import { readToken } from '../../protocol/signed.js'
import { HOUR_MS, MINUTE_MS, SECOND_MS, toSeconds } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { SignedItemKind } from '../federation/replication/signed-items.js'
import type { CallRecord } from '../history/call-log.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { dropStale } from '../runtime/sweep.js'
import { TokenBucket } from '../runtime/token-bucket.js'
import type { Store, Table } from '../store/store.js'
import type { Ledger } from './ledger.js'
import { decay, massAt } from './tally.js'

/** Well under what other members accept from one domain. The rest wait their turn. */
const PACE = { burst: 5000, perSecond: 0.1 }
/** Totals are sent this seldom, so that a change in them does not date a single call. */
const TOTALS_EVERY_MS = 15 * MINUTE_MS
const TOTALS_BYTES = 64 * 1024

/** What this domain means to have published under one rating id. */
interface Intent {
  spam: Rating['spam']
  expiresMs: number
  /** The serial that it was last signed under. */
  signedWith?: string | undefined
}

export interface SharingParts {
  store: Store
  federation: Federation
  ledger: Ledger
  chores: Chores
  env: Environment
  isOn: () => boolean
  kinds: { rating: SignedItemKind<Rating>; totals: SignedItemKind<WantedTotals> }
}

/** What leaves this node: reports as ratings, through a durable outbox, and totals of wanted calls. */
export class Sharing {
  readonly #intents: Table<Intent>
  /** A new mark for each change, so that sending one never takes a later one out. */
  readonly #outbox: Table<string | true>
  readonly #pace = new TokenBucket(PACE.burst, PACE.perSecond)
  #send: () => void = () => undefined
  #draining: Promise<void> = Promise.resolve()

  constructor(private readonly parts: SharingParts) {
    this.#intents = parts.store.table('rating-intents')
    const onChange = (id: string): void => {
      if (this.#outbox.get(id)) this.#send()
    }
    this.#outbox = parts.store.table('rating-outbox', { onChange })
    const { replica, membership, publisher } = parts.federation
    const intentOf = (letter: string, issuer: string, id: string): Intent | undefined =>
      letter === parts.kinds.rating.letter && issuer === membership.domain
        ? this.#intents.get(id)
        : undefined
    // Two processes may both have signed a rating, and its intent names only one of them.
    replica.on('revoked', (letter, issuer, id) => {
      if (intentOf(letter, issuer, id)) this.#enqueue(id)
    })
    // A process that lagged may sign a rating after its withdrawal. The opposite case is left
    // alone, or a node restored from a backup would revive what was withdrawn since.
    replica.on('stored', (_item, letter, issuer, id) => {
      const intent = intentOf(letter, issuer, id)
      if (!intent || intent.spam || !publisher.current(parts.kinds.rating, id)?.claims.spam) return
      this.#enqueue(id)
      this.#send()
    })
  }

  start(): void {
    const { chores, federation } = this.parts
    this.#send = chores.forDomain(10 * SECOND_MS, 'sharing ratings', () => this.flush())
    federation.on(
      'standing',
      chores.forDomain(HOUR_MS, 'reviewing ratings', () => this.#review()),
    )
    chores.forDomain(TOTALS_EVERY_MS, 'sharing totals', () => this.publishTotals())
  }

  /** Why a report on this call stays at this node. */
  reasonToKeep({ withheld, caller }: CallRecord): string | undefined {
    if (withheld) return 'the caller withheld their number'
    if (!this.parts.isOn()) return 'sharing is turned off'
    if (!this.parts.federation.membership.own) return 'this node has joined no federation'
    const meansNothingElsewhere = !isCanonical(caller) || isIpLiteral(domainOf(caller) ?? '')
    return meansNothingElsewhere ? "the caller's address has no meaning elsewhere" : undefined
  }

  /** Queues a rating, within the caller's own write. Gives its id. */
  share({ caller, timeMs, vouched, shaken }: CallRecord): string {
    const proof = vouched?.proof
    const id = proof
      ? readToken(CALL_PROOF, proof).claims.dest
      : this.parts.env.random(16).toString('base64url')
    const atMs = timeMs - (timeMs % RATING_TIME_STEP_MS)
    this.#intend(id, {
      spam: { caller, at: toSeconds(atMs), proof, card: vouched?.card, ...shaken },
      expiresMs: atMs + RATING_LIFE_MS,
    })
    return id
  }

  withdraw(id: string): void {
    this.#intend(id, { spam: undefined, expiresMs: this.parts.env.now() + RATING_LIFE_MS })
  }

  /** Publishes what waits in the outbox, after any run that has begun. */
  flush(): Promise<void> {
    this.#draining = this.#draining.catch(() => undefined).then(() => this.#drain())
    return this.#draining
  }

  async publishTotals(): Promise<void> {
    const { federation, kinds, env, isOn } = this.parts
    if (!isOn() || !federation.membership.active) return
    const wanted = await this.#totals()
    const current = federation.publisher.current(kinds.totals, '')?.claims
    const fading = decay(env.now() - (current?.iat ?? 0) * SECOND_MS)
    const [said, seen] = [new Map(current?.wanted), new Map(wanted)]
    const isNews = [...said.keys(), ...seen.keys()].some(
      (domain) => Math.abs((seen.get(domain) ?? 0) - (said.get(domain) ?? 0) * fading) > 0.75,
    )
    if (isNews) await federation.publisher.publish(kinds.totals, { wanted })
  }

  /** The largest totals that fit one message. */
  async #totals(): Promise<[string, number][]> {
    const { ledger, federation, env } = this.parts
    const totals: [string, number][] = []
    for await (const [domain, { wanted }] of ledger.domains()) {
      const count = Math.round(massAt(wanted.verified, env.now()))
      if (count > 0 && domain !== federation.membership.domain) totals.push([domain, count])
    }
    let bytes = 0
    return totals
      .sort((one, other) => other[1] - one[1])
      .slice(0, MOST_TOTALS)
      .filter((total) => {
        bytes += JSON.stringify(total).length + 1
        return bytes <= TOTALS_BYTES
      })
  }

  #intend(id: string, intent: Intent): void {
    this.#intents.put(id, intent)
    this.#enqueue(id)
    this.#send()
  }

  #enqueue(id: string): void {
    this.#outbox.put(id, this.parts.env.random(6).toString('hex'))
  }

  async #drain(): Promise<void> {
    const { federation, chores, env } = this.parts
    for await (const id of this.#outbox.keys()) {
      if (chores.stopped || !federation.membership.active || !this.#pace.take(env.now())) break
      const [mark, intent] = [this.#outbox.get(id), this.#intents.get(id)]
      const signedWith = intent && (await this.#sign(id, intent))
      // If it was changed meanwhile, here or at another process, it stays in the outbox.
      this.#intents.update(id, (latest) =>
        intent && JSON.stringify(latest) === JSON.stringify(intent)
          ? { ...intent, signedWith }
          : latest,
      )
      this.#outbox.update(id, (latest) => (latest === mark ? undefined : latest))
    }
    await federation.replica.trim()
  }

  async #sign(id: string, { spam, expiresMs }: Intent): Promise<string | undefined> {
    const { federation, kinds, env, isOn } = this.parts
    const lifeMs = Math.min(RATING_LIFE_MS, expiresMs - env.now())
    if (lifeMs <= 0 || (spam && !isOn())) return undefined
    try {
      return await federation.publisher.publish(kinds.rating, { id, spam }, { lifeMs })
    } catch (error) {
      // One rating that can never be published must not hold up those behind it.
      if (codeOf(error) !== 'invalid-signature' && codeOf(error) !== 'future-dated') throw error
      env.log.warn({ err: error }, 'a rating could not be shared')
      return undefined
    }
  }

  /** Forgets old ratings, and signs again those whose certificate was revoked after a key change. */
  async #review(): Promise<void> {
    const { federation, chores, env } = this.parts
    const overMs = chores.mayDropByAge() ? env.now() : 0
    await dropStale(this.#intents, ({ expiresMs }) => expiresMs <= overMs)
    for await (const [id, { signedWith = '' }] of this.#intents.scan()) {
      if (federation.directory.isRevoked(signedWith)) this.#enqueue(id)
    }
    this.#send()
  }
}
