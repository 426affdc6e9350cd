import { covers } from '../../protocol/address.js'
import { digest } from '../../protocol/digest.js'
import { VouchlineError } from '../../protocol/errors.js'
import {
  type Ask,
  type Lead,
  type Query,
  SEARCH,
  SEARCH_ANSWER,
  STALE,
  sizeOf,
} from '../../protocol/referral.js'
import { isSignedBySync, lifetimeFrom, readToken, signTokenSync } from '../../protocol/signed.js'
import { MINUTE_MS } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { Peer } from '../federation/overlay/peers.js'
import type { Environment } from '../runtime/environment.js'
import { TokenBucket } from '../runtime/token-bucket.js'
import type { Relay } from './relay.js'

/** For each peer, in subscribers who may be reached. A node sends less than it accepts. */
const ACCEPTED = { burst: 20_000, perSecond: 4000 }
const SENT = { burst: 10_000, perSecond: 3000 }
/** A message costs two signatures however little it asks. */
const MESSAGE_COST = 20
/** Longer than a search takes and its result is kept. */
const RELIED_ON_MS = 2 * MINUTE_MS

/** Carries searches between domains: signed for one hop, and rationed for each peer. */
export class SearchPost {
  readonly #allowances = new Map<string, { accepted: TokenBucket; sent: TokenBucket }>()
  /** The peers that may have cached something that this node told them. */
  readonly #told = new Set<string>()
  /** When each peer was last asked. */
  readonly #askedMs = new Map<string, number>()

  constructor(
    private readonly federation: Federation,
    private readonly env: Environment,
  ) {}

  start(relay: Relay, onStale: () => void): void {
    const { peers } = this.federation
    peers.serve(STALE, onStale)
    peers.serve(SEARCH, async ({ query, asks }, peer) => {
      if (
        !this.admits(
          peer,
          asks.map(({ from }) => from),
          query.depth > 0 ? sizeOf(asks) : asks.length,
        )
      )
        return {}
      this.#told.add(peer.id)
      const leads = await relay.answer(query, asks)
      const { active, domain } = this.federation.membership
      const claims = { iss: domain, aud: peer.domain, re: requestDigest(query, asks), leads }
      const lifetime = lifetimeFrom(this.env.now(), SEARCH_ANSWER.longestLifeMs)
      return {
        answer: active && signTokenSync(SEARCH_ANSWER, { ...lifetime, ...claims }, active.key),
      }
    })
  }

  /** Whether a peer may ask this much now, in the names of these subscribers. */
  admits(peer: Peer, askers: readonly string[], size: number): boolean {
    const { directory } = this.federation
    const certificate = directory.certificateOfPeer(peer.id)
    const isOwn = (asker: string): boolean =>
      !!certificate && covers(certificate, asker) && !directory.isPortedOut(peer.domain, asker)
    const mayAsk = this.#allowanceOf(peer).accepted.take(performance.now(), MESSAGE_COST + size)
    if (mayAsk && askers.every(isOwn)) return true
    this.env.metrics.dropped.inc({
      door: 'peer',
      reason: mayAsk ? 'foreign-asker' : 'search-limit',
    })
    return false
  }

  async carry(domain: string, query: Query, asks: Ask[]): Promise<Lead[] | undefined> {
    const { overlay, peers, membership, directory } = this.federation
    const startMs = performance.now()
    const peer = await overlay.reachOne(domain)
    // Making the link has used some of the search's time, or all of it.
    const timeMs = query.timeMs - Math.floor(performance.now() - startMs)
    const certificate = membership.active?.certificate
    if (!peer || !certificate || timeMs < 0) return undefined
    // The peer would refuse the whole message for one asker that this node is not certified for.
    const sent = asks.filter(
      ({ from }) => covers(certificate, from) && !directory.isPortedOut(membership.domain, from),
    )
    const cost = MESSAGE_COST + (query.depth > 0 ? sizeOf(sent) : sent.length)
    if (sent.length === 0 || !this.#allowanceOf(peer).sent.take(performance.now(), cost))
      return undefined
    this.#askedMs.set(peer.id, performance.now())
    const reply = await peers.askNow(peer, SEARCH, { query: { ...query, timeMs }, asks: sent })
    try {
      const leads =
        reply?.answer === undefined
          ? undefined
          : this.#open(reply.answer, peer, requestDigest(query, sent))
      return (
        leads && asks.map((ask) => leads[sent.indexOf(ask)] ?? { trust: 0, listed: 0, blocked: 0 })
      )
    } catch (error) {
      if (!(error instanceof VouchlineError)) throw error
      peers.blame(peer, error)
      return undefined
    }
  }

  /** Whether a result that is still cached, here or further back, may rest on this peer's word. */
  reliesOn({ id }: Peer): boolean {
    return performance.now() - (this.#askedMs.get(id) ?? Number.NEGATIVE_INFINITY) < RELIED_ON_MS
  }

  /** Tells those who were answered to forget it. It names nobody, and each is told only once. */
  recall(): void {
    const { peers } = this.federation
    for (const peerId of this.#told) {
      const peer = peers.get(peerId)
      if (peer) peers.notify(peer, STALE, {})
    }
    this.#told.clear()
  }

  #open(token: string, peer: Peer, re: string): Lead[] | undefined {
    const { directory, membership } = this.federation
    const answer = readToken(SEARCH_ANSWER, token)
    // A renewed certificate may not have arrived yet, which is no fault.
    const signer = directory.certificate(answer.kid)
    if (!signer || directory.faultOf(signer)) return undefined
    const { claims } = answer
    const isForThis =
      signer.domain === peer.domain && claims.aud === membership.domain && claims.re === re
    if (isForThis && isSignedBySync(answer, signer.publicKey)) return claims.leads
    throw new VouchlineError('invalid-signature', 'its search answer is forged')
  }

  #allowanceOf({ id }: Peer): { accepted: TokenBucket; sent: TokenBucket } {
    const allowance = this.#allowances.get(id) ?? {
      accepted: new TokenBucket(ACCEPTED.burst, ACCEPTED.perSecond),
      sent: new TokenBucket(SENT.burst, SENT.perSecond),
    }
    this.#allowances.set(id, allowance)
    return allowance
  }
}

function requestDigest({ id, caller, depth }: Query, asks: readonly Ask[]): string {
  return digest([id, caller, depth, ...asks.flatMap(({ from, to }) => [from, to])].join(' '))
}
