import { HOUR_MS, isoTime } from '../../protocol/time.js'
import type { Siblings } from '../cluster/siblings.js'
import type { Member } from '../federation/directory.js'
import type { Federation } from '../federation/federation.js'
import type { GreyList } from '../history/behaviour/grey-list.js'
import type { Reputation } from '../reputation/reputation.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import { Assertions } from './assertions.js'
import { Assessments } from './assessments.js'
import { CardChecker, type Checking, type ScorecardFact } from './card-checker.js'
import { CardFetcher } from './card-fetcher.js'
import { CardIssuer } from './card-issuer.js'
import { Claims } from './claims.js'
import type { FirstUses } from './first-uses.js'
import { IssuedCards } from './issued-cards.js'
import { NetworkScores } from './network-scores.js'
import { OriginCheck, type OriginFact } from './origin-check.js'
import { PlacedCalls } from './placed-calls.js'
import type { Moment, ReceivedCall } from './received-call.js'

export interface IdentityParts {
  settings: Settings
  store: Store
  siblings: Siblings
  firstUses: FirstUses
  federation: Federation
  reputation: Reputation
  greyList: GreyList
  chores: Chores
  env: Environment
}

export interface IdentityFacts {
  scorecard?: ScorecardFact | undefined
  origin?: OriginFact | undefined
}

/** Everything about who is calling that goes through the federation. */
export class Identities implements PersonalData {
  readonly claims: Claims
  readonly assertions: Assertions
  readonly issuedCards: IssuedCards
  readonly placedCalls: PlacedCalls
  readonly cardIssuer: CardIssuer
  readonly assessments: Assessments
  readonly networkScores: NetworkScores
  readonly #cardFetcher: CardFetcher
  readonly #cardChecker: CardChecker
  readonly #originCheck: OriginCheck

  constructor(private readonly parts: IdentityParts) {
    const { settings, store, federation, reputation, env } = parts
    const ownDomain = settings.domain
    const claims = new Claims(store, settings, env)
    const issuedCards = new IssuedCards(store, env.now)
    const placedCalls = new PlacedCalls(store, env.now, () => federation.membership.keys.peerId)
    const isReportedHere = (caller: string): boolean =>
      reputation.ledger
        .caller(caller)
        .reports.some(({ rater, verified }) => rater === ownDomain && verified)
    const assessments = new Assessments({ ...parts, issuedCards, isReportedHere })
    this.claims = claims
    this.issuedCards = issuedCards
    this.placedCalls = placedCalls
    this.assessments = assessments
    this.assertions = new Assertions({ ...parts, claims })
    this.cardIssuer = new CardIssuer({ ...parts, claims, issuedCards, placedCalls })
    this.networkScores = new NetworkScores({
      ...parts,
      directory: federation.directory,
      ownDomain,
      now: env.now,
    })
    this.#cardFetcher = new CardFetcher({ federation, issuedCards, assessments })
    this.#cardChecker = new CardChecker({ ...parts, cardFetcher: this.#cardFetcher, assessments })
    this.#originCheck = new OriginCheck({ ...parts, placedCalls })
  }

  start(): void {
    const { chores } = this.parts
    this.placedCalls.start(chores)
    // Until the proxy has noticed, it lets calls through unseen.
    this.parts.siblings.on('left', () => this.placedCalls.doubt())
    this.#originCheck.start()
    this.#cardFetcher.start()
    this.assessments.start()
    chores.sweep(HOUR_MS, 'dropping expired cards', () => this.issuedCards.sweep())
  }

  /**
   * Checks the call's own card, and failing that asks the caller's home node, which hands over the
   * headers that were lost. Undefined where there is neither a card nor a home to ask, and a
   * promise only where a peer is asked.
   */
  establish(
    call: ReceivedCall,
    home: Member | undefined,
    moment: Moment,
  ): IdentityFacts | Promise<IdentityFacts> | undefined {
    const presented = this.#cardChecker.check(call, moment)
    // The question would carry a withheld number out of this node.
    const askable = moment.mayAsk && !call.withheld ? home : undefined
    const mustWait =
      presented instanceof Promise || (askable && !(presented && 'verified' in presented))
    return mustWait
      ? this.#establish(presented, call, askable, moment)
      : presented && { scorecard: presented }
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const roamingMs = this.placedCalls.roamsUntilMs(address)
    return topics({
      claims: this.claims.list(address),
      devices: await this.issuedCards.devicesOf(address),
      roamingUntil: roamingMs && isoTime(roamingMs),
    })
  }

  async erasePerson(address: string): Promise<number> {
    let count = await this.claims.removeAll(address)
    for (const part of [this.issuedCards, this.placedCalls, this.assessments]) {
      count += await part.erasePerson(address)
    }
    for (const part of [this.cardIssuer, this.#cardFetcher, this.#cardChecker]) part.forget()
    this.#originCheck.forget(address)
    return count
  }

  async #establish(
    presented: Checking | undefined,
    call: ReceivedCall,
    home: Member | undefined,
    moment: Moment,
  ): Promise<IdentityFacts> {
    const scorecard = await presented
    // A card that could not be checked may be good, so its call must not be found spoofed.
    const isSettled = presented && (!scorecard || 'verified' in scorecard)
    if (!home || isSettled) return { scorecard }
    // A bad card earns nothing, so its call must not use up the genuine call's confirmation.
    const isBad = scorecard !== undefined && 'refused' in scorecard && !scorecard.isPartial
    const origin = await this.#originCheck.ask(call, home, moment, isBad || moment.isDryRun)
    if (origin?.answer === 'denied' && this.#cardChecker.isRenamed(call, home.domain, moment)) {
      return { scorecard, origin: { answer: 'unknown' } }
    }
    if (origin?.answer !== 'placed') return { scorecard, origin }
    const recovered = isBad ? undefined : await this.#cardChecker.verify(call, origin, moment)
    if (recovered && 'verified' in recovered) return { scorecard: recovered, origin }
    return { scorecard, origin: { answer: 'unknown' } }
  }
}
