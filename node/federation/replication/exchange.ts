import { codeOf, VouchlineError } from '../../../protocol/errors.js'
import {
  COMPARE,
  CRL,
  FETCH,
  MOST_FETCHED,
  MOST_RANGES,
  NEWS,
  type News,
} from '../../../protocol/peer-messages.js'
import { SECOND_MS } from '../../../protocol/time.js'
import { atMost } from '../../runtime/at-most.js'
import type { Chores } from '../../runtime/chores.js'
import type { Environment } from '../../runtime/environment.js'
import { pace } from '../../runtime/pace.js'
import { TokenBucket } from '../../runtime/token-bucket.js'
import type { Peer, Peers } from '../overlay/peers.js'
import type { Revocations } from '../revocations.js'
import { Newsroom } from './news.js'
import type { Replica } from './replica.js'

const CATCH_UP_EVERY_MS = 30 * SECOND_MS
/** One peer's turn at catching this node up ends after this long, so none can hold up the rest. */
const TURN_MS = 10 * SECOND_MS
const MOST_WANTED = 10_000
/** Each announced id costs a read of the store. Beyond this, catching up finds them. */
const ANNOUNCED = { burst: 4000, perSecond: 1000 }
/** How long to leave an item to the peer that was asked first. */
const PATIENCE_MS = 2 * SECOND_MS
const FETCH_BYTES = 128 * 1024
/** Against a peer's message allowance, where a notice costs one. */
const READ_COST = 8

/** What this node has yet to get from one peer. */
interface Backlog {
  ids: Set<string>
  crl: boolean
  allowance: TokenBucket
  work: () => void
}

interface Tally {
  stored: number
  unwanted: number
}

/**
 * Keeps replicas alike. News is gossiped as ids, and a node fetches those that it lacks, so nobody
 * can push an item on it. Catching up compares fingerprints of ranges and descends where they
 * differ; it keeps no state per peer, so it also mends a split or what a neighbour held back.
 */
export class Exchange {
  readonly #backlogs = new WeakMap<Peer, Backlog>()
  readonly #fetching = new Map<string, Promise<unknown>>()
  readonly #turns = new Set<Peer>()
  readonly #takeTurns: () => void

  constructor(
    private readonly replica: Replica,
    private readonly revocations: Revocations,
    private readonly peers: Peers,
    private readonly chores: Chores,
    private readonly env: Environment,
  ) {
    this.#takeTurns = chores.trigger('catching up', async () => {
      for (const peer of this.#turns) {
        this.#turns.delete(peer)
        await this.#tolerating(peer, () => this.#catchUp(peer))
      }
    })
  }

  start(ownDomain: string): void {
    const { peers, replica, revocations, chores } = this
    const newsroom = new Newsroom({ peers, replica, revocations, chores, ownDomain })
    newsroom.start()
    peers.serve(CRL, ({ after }) => ({ pem: revocations.newerThan(after) }), READ_COST)
    peers.serve(FETCH, ({ ids }) => ({ items: this.#itemsFor(ids) }), READ_COST)
    peers.serve(COMPARE, ({ ranges }) => this.#compare(ranges), READ_COST)
    peers.serve(NEWS, (news, peer) => {
      newsroom.hear(news, peer)
      this.#takeNote(news, peer)
    })
    replica.on('stored', (id) => newsroom.announce(id, !this.#fetching.has(id)))
    this.chores.every(CATCH_UP_EVERY_MS, 'choosing a peer', () => {
      const all = peers.all()
      const peer = all[this.env.random(2).readUInt16BE() % all.length]
      if (peer) this.#queue(peer)
    })
  }

  #takeNote({ ids, crl, behind }: News, peer: Peer): void {
    const backlog = this.#backlogOf(peer)
    const isTooMuch =
      backlog.ids.size > MOST_WANTED || !backlog.allowance.take(performance.now(), ids.length)
    if (isTooMuch) backlog.ids.clear()
    else for (const id of ids) if (this.replica.lacks(id)) backlog.ids.add(id)
    backlog.crl ||= crl > this.revocations.number
    if (behind || isTooMuch) this.#queue(peer)
    if (backlog.crl || backlog.ids.size > 0) backlog.work()
  }

  #itemsFor(ids: string[]): [string, string][] {
    const items: [string, string][] = []
    let bytes = 0
    for (const id of ids) {
      const body = bytes < FETCH_BYTES ? this.replica.body(id) : undefined
      if (body === undefined) continue
      items.push([id, body])
      bytes += body.length
    }
    return items
  }

  async #compare(asked: [string, string][]): ReturnType<Replica['compare']> {
    const parts = []
    for (const [prefix, theirs] of asked) parts.push(await this.replica.compare(prefix, theirs))
    return { ids: parts.flatMap(({ ids }) => ids), ranges: parts.flatMap(({ ranges }) => ranges) }
  }

  #backlogOf(peer: Peer): Backlog {
    const backlog: Backlog = this.#backlogs.get(peer) ?? {
      ids: new Set(),
      crl: false,
      allowance: new TokenBucket(ANNOUNCED.burst, ANNOUNCED.perSecond),
      work: this.chores.trigger('fetching news', () =>
        this.#tolerating(peer, async () => {
          const { ids, crl } = backlog
          Object.assign(backlog, { ids: new Set(), crl: false })
          if (crl) await this.#fetchCrl(peer)
          // An item can overtake the certificate that it is checked against.
          if ((await this.#fetch(peer, [...ids])).unwanted > 0) this.#queue(peer)
        }),
      ),
    }
    this.#backlogs.set(peer, backlog)
    return backlog
  }

  #queue(peer: Peer): void {
    this.#turns.add(peer)
    this.#takeTurns()
  }

  async #catchUp(peer: Peer): Promise<void> {
    const endMs = performance.now() + TURN_MS
    let stored = 0
    await this.#fetchCrl(peer)
    for (const letter of this.replica.kinds.keys()) {
      const open: [string, string][] = [[letter, await this.replica.fingerprint(letter)]]
      while (open.length > 0) {
        const asked = open.splice(-MOST_RANGES)
        const reply = await this.peers.ask(peer, COMPARE, { ranges: asked }, READ_COST)
        stored += (await this.#fetch(peer, reply.ids, endMs)).stored
        for (const [prefix, theirs] of reply.ranges) {
          if (!asked.some(([parent]) => parent === prefix.slice(0, -1))) {
            throw new VouchlineError('invalid-input', 'it opened a range that was not asked for')
          }
          const ours = await this.replica.fingerprint(prefix)
          if (ours !== theirs) open.push([prefix, ours])
        }
        if (performance.now() > endMs) {
          if (stored > 0) this.#queue(peer)
          return
        }
      }
    }
  }

  async #fetchCrl(peer: Peer): Promise<void> {
    const { pem } = await this.peers.ask(peer, CRL, { after: this.revocations.number }, READ_COST)
    if (pem !== undefined) await this.revocations.offer(pem)
  }

  async #fetch(peer: Peer, ids: string[], endMs = Number.POSITIVE_INFINITY): Promise<Tally> {
    const tally = { stored: 0, unwanted: 0 }
    const waiting = [...ids]
    while (waiting.length > 0 && performance.now() <= endMs) {
      const batch = waiting.splice(0, MOST_FETCHED)
      // What another peer is already sending is asked for again only if that comes to nothing.
      const others = new Set(batch.flatMap((id) => this.#fetching.get(id) ?? []))
      if (others.size > 0) await atMost(PATIENCE_MS, Promise.allSettled(others))
      const lacking = batch.filter((id) => this.replica.lacks(id))
      if (lacking.length === 0) continue
      const delivery = this.#receive(peer, lacking, tally)
      for (const id of lacking) this.#fetching.set(id, delivery)
      try {
        const left = await delivery
        if (left.length < lacking.length) waiting.unshift(...left)
      } finally {
        for (const id of lacking) if (this.#fetching.get(id) === delivery) this.#fetching.delete(id)
        await this.replica.trim()
      }
    }
    return tally
  }

  /** Gives the ids that the peer did not send. */
  async #receive(peer: Peer, ids: string[], tally: Tally): Promise<string[]> {
    const left = new Set(ids)
    let early: VouchlineError | undefined
    const { items } = await this.peers.ask(peer, FETCH, { ids }, READ_COST)
    const rest = pace()
    for (const [id, body] of items) {
      await rest()
      if (!left.delete(id)) throw new VouchlineError('invalid-input', 'it sent an unasked item')
      const result = await this.replica.accept(id.charAt(0), body).catch((error) => {
        if (codeOf(error) !== 'future-dated') throw error
        // One clock or the other is wrong, which says nothing against the items that follow.
        early = error
      })
      if (!result) continue
      if (result.outcome === 'unwanted') tally.unwanted++
      else if (result.id !== id) throw new VouchlineError('invalid-input', 'it misnamed an item')
      else if (result.outcome === 'stored') tally.stored++
      else if (result.outcome === 'flood') {
        if (result.issuer === peer.domain)
          throw new VouchlineError('flood', 'it publishes too much')
        this.env.metrics.dropped.inc({ door: 'peer', reason: 'flood' })
      }
    }
    if (early) throw early
    return [...left]
  }

  /** A peer that is gone or slow is no matter, since another round will come. A lying one is. */
  async #tolerating(peer: Peer, work: () => Promise<void>): Promise<void> {
    try {
      await work()
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      if (codeOf(error) !== 'unavailable') this.peers.blame(peer, error)
    }
  }
}
