import { LRUCache } from 'lru-cache'
import { attempt, VouchlineError } from '../../protocol/errors.js'
import { cardDigest } from '../../protocol/scorecard/call-proof.js'
import {
  ASSESSED,
  ASSESSMENT,
  type Assessment,
  VOUCH,
  VOUCHING,
} from '../../protocol/scorecard/messages.js'
import type { VerifiedScorecard } from '../../protocol/scorecard/verifier.js'
import {
  isSignedBySync,
  type Lifetime,
  lifetimeFrom,
  readToken,
  type SignedKind,
  signTokenSync,
  timeliness,
} from '../../protocol/signed.js'
import { HOUR_MS, MINUTE_MS, SECOND_MS, toSeconds } from '../../protocol/time.js'
import type { Federation } from '../federation/federation.js'
import type { Peer } from '../federation/overlay/peers.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { TokenBucket } from '../runtime/token-bucket.js'
import type { Settings } from '../setup/settings.js'
import { deleteWhere, type Store, type Table } from '../store/store.js'
import type { IssuedCards } from './issued-cards.js'

/** Queries of the directory, which cost far more than a call and which a caller can provoke. */
const QUERIES = { burst: 20, perSecond: 2 }

const RETRY_MS = 2 * SECOND_MS

/** Another domain's word for a card. */
export interface Endorsement {
  domain: string
  assessedMs: number
  /** The card, for when its issuer cannot be reached. It is verified like any other. */
  scorecard: string | undefined
}

interface AssessedCard {
  card: string
  caller: string
  assessedMs: number
  untilMs: number
}

export interface AssessmentParts {
  settings: Settings
  store: Store
  federation: Federation
  issuedCards: IssuedCards
  chores: Chores
  env: Environment
  /** Whether a subscriber here has reported verified calls of this caller. */
  isReportedHere(caller: string): boolean
}

/**
 * Re-use of device-bound cards through an identity provider (Schmidt et al., Table II): steps 4 and
 * 8 for the domain that assessed a card, steps 6 and 7 for one that meets it later.
 */
export class Assessments {
  readonly #assessed: Table<AssessedCard>
  readonly #found = new LRUCache<string, Promise<Endorsement | undefined>>({
    max: 2000,
    ttl: MINUTE_MS,
  })
  readonly #allowance = new TokenBucket(QUERIES.burst, QUERIES.perSecond)

  constructor(private readonly parts: AssessmentParts) {
    this.#assessed = parts.store.table('assessed-cards')
    parts.federation.overlay.dhtRules = {
      namespace: 'card',
      timeOf: (id, entry) => this.#open(ASSESSMENT, entry, id).iat,
    }
  }

  start(): void {
    const { federation, issuedCards, chores } = this.parts
    federation.peers.serve(VOUCH, ({ id }, peer) => this.#vouch(id, peer), 4)
    federation.peers.serve(
      ASSESSED,
      ({ entry }, peer) => {
        const claims = attempt(() => this.#open(ASSESSMENT, entry))
        if (claims?.iss === peer.domain)
          issuedCards.noteAssessor(claims.card, peer.domain, claims.exp * SECOND_MS)
      },
      4,
    )
    chores.sweep(HOUR_MS, 'dropping old assessments', async () => {
      for await (const id of this.#assessed.keys())
        if (!this.#current(id)) this.#assessed.delete(id)
    })
  }

  /** Offers to vouch for a card whose call this node let ring. */
  announce({ card, cardExpiresMs, issuer }: VerifiedScorecard, caller: string): void {
    const { settings, federation, chores, env } = this.parts
    const { membership, overlay, peers } = federation
    const [id, nowMs] = [cardDigest(card), env.now()]
    const lifeMs = Math.min(
      settings.scorecards.assessmentMinutes * MINUTE_MS,
      cardExpiresMs - nowMs,
    )
    const isFresh = nowMs - (this.#current(id)?.assessedMs ?? 0) < lifeMs / 2
    const key = issuer === settings.domain ? undefined : membership.active?.key
    if (!key || lifeMs <= 0 || isFresh || !this.#allowance.take(performance.now())) return
    this.#assessed.put(id, { card, caller, assessedMs: nowMs, untilMs: nowMs + lifeMs })
    chores.run('announcing an assessment', async () => {
      const entry = signTokenSync(
        ASSESSMENT,
        { ...lifetimeFrom(nowMs, lifeMs), iss: settings.domain, card: id },
        key,
      )
      await overlay.dht?.put(id, entry)
      for (const peer of await Promise.all(overlay.reach(issuer)))
        if (peer) peers.notify(peer, ASSESSED, { entry })
    })
  }

  erasePerson(address: string): Promise<number> {
    this.#found.clear()
    return deleteWhere(this.#assessed, (_, { caller }) => caller === address)
  }

  /** The word of whichever other domain assessed the card last. It never rejects. */
  find(id: string): Promise<Endorsement | undefined> {
    const known = this.#found.get(id)
    if (known) return known
    if (this.#current(id) || !this.#allowance.take(performance.now()))
      return Promise.resolve(undefined)
    const finding = this.#find(id).catch(() => undefined)
    this.#found.set(id, finding)
    void finding.then((found) => found ?? this.#found.set(id, finding, { ttl: RETRY_MS }))
    return finding
  }

  /** A card that this node assessed itself. */
  held(id: string): string | undefined {
    return this.#current(id)?.card
  }

  async #find(id: string): Promise<Endorsement | undefined> {
    const { overlay, peers, membership } = this.parts.federation
    const entry = await overlay.dht?.get(id)
    if (entry === undefined) return undefined
    const { iss: domain } = this.#open(ASSESSMENT, entry, id)
    const peer = await overlay.reachOne(domain)
    const reply = peer && (await peers.askNow(peer, VOUCH, { id }))
    if (!reply?.assertion) return undefined
    const { iss, aud, assessed } = this.#open(VOUCHING, reply.assertion, id)
    if (iss !== domain || aud !== membership.domain) return undefined
    return { domain, assessedMs: assessed * SECOND_MS, scorecard: reply.scorecard }
  }

  #vouch(id: string, peer: Peer): { assertion?: string; scorecard?: string } {
    const { federation, env, isReportedHere } = this.parts
    const assessed = this.#current(id)
    const { active, domain } = federation.membership
    if (!assessed || !active || isReportedHere(assessed.caller)) return {}
    const claims = {
      iss: domain,
      aud: peer.domain,
      card: id,
      assessed: toSeconds(assessed.assessedMs),
    }
    const lifetime = lifetimeFrom(env.now(), VOUCHING.longestLifeMs)
    return {
      assertion: signTokenSync(VOUCHING, { ...lifetime, ...claims }, active.key),
      scorecard: assessed.card,
    }
  }

  #current(id: string): AssessedCard | undefined {
    const assessed = this.#assessed.get(id)
    return assessed && assessed.untilMs > this.parts.env.now() ? assessed : undefined
  }

  /** A current statement by a member in good standing, about the card with this id. */
  #open<Claims extends Assessment>(
    kind: SignedKind<Claims>,
    token: string,
    id?: string,
  ): Claims & Lifetime {
    const { federation, env } = this.parts
    const opened = readToken(kind, token)
    const signer = federation.directory.credential(opened.kid)
    const { claims } = opened
    const isCurrent =
      timeliness(claims, env.now()) === 'current' && (id ?? claims.card) === claims.card
    if (signer?.domain === claims.iss && isCurrent && isSignedBySync(opened, signer.publicKey))
      return claims
    throw new VouchlineError('invalid-signature', `the ${kind.noun} is forged or out of date`)
  }
}
