import { SECOND_MS } from '../../protocol/time.js'
import type { Directory } from '../federation/directory.js'
import { FEW_RATERS } from '../reputation/assessor.js'
import { wilsonLowerBound } from '../reputation/model.js'
import type { Reputation } from '../reputation/reputation.js'
import { massAt } from '../reputation/tally.js'
import type { Chores } from '../runtime/chores.js'
import { pace } from '../runtime/pace.js'
import type { Store, Table } from '../store/store.js'

/** Where a domain stands when there is evidence on it, but none that tells. */
const NEUTRAL = 0.5
const LEAST = 0.01
/** A new domain gets this share of the lowest known score. */
const NEWCOMER = 0.9
const LOWEST_KEPT_MS = 30 * SECOND_MS

export const NETWORK_BASES = ['own', 'set', 'earned', 'new'] as const

export interface NetworkScore {
  /** Above 0, up to 1. */
  score: number
  basis: (typeof NETWORK_BASES)[number]
}

export interface NetworkScoreParts {
  store: Store
  directory: Directory
  reputation: Reputation
  chores: Chores
  ownDomain: string
  now: () => number
}

/** How far this node believes each domain's cards (Schmidt et al., §III). The formula is ours. */
export class NetworkScores {
  readonly #set: Table<number>
  #lowest = NEUTRAL
  /** When the search for it last began. Undefined once a set score has changed. */
  #soughtMs: number | undefined

  constructor(private readonly parts: NetworkScoreParts) {
    const onChange = (): void => {
      this.#soughtMs = undefined
    }
    this.#set = parts.store.table('network-scores', { cached: 5000, onChange })
  }

  of(domain: string): NetworkScore {
    if (domain === this.parts.ownDomain) return { score: 1, basis: 'own' }
    return this.#known(domain) ?? { score: NEWCOMER * this.#lowestKnown(), basis: 'new' }
  }

  /** The same, but not from what was worked out a moment ago. */
  async afresh(domain: string): Promise<NetworkScore> {
    if (domain !== this.parts.ownDomain && !this.#known(domain)) await this.#seekLowest()
    return this.of(domain)
  }

  /** Fixes a domain's score, as after an agreement with it. Undefined lets it be earned again. */
  async set(domain: string, score: number | undefined): Promise<void> {
    if (score === undefined) this.#set.delete(domain)
    else this.#set.put(domain, score)
    this.#soughtMs = undefined
    await this.parts.store.commit()
  }

  #known(domain: string): NetworkScore | undefined {
    const { reputation, now } = this.parts
    const set = this.#set.get(domain)
    if (set !== undefined) return { score: set, basis: 'set' }
    const { reports, wanted } = reputation.ledger.domain(domain)
    if (reports.length === 0 && !wanted.verified) return undefined
    const calls = massAt(wanted.verified, now())
    const suspicion = reputation.assessor.standing(domain, now())?.suspicion ?? 0
    const score = (NEUTRAL + (1 - NEUTRAL) * wilsonLowerBound(calls, calls)) * (1 - suspicion)
    return { score: Math.max(LEAST, score), basis: 'earned' }
  }

  /** A large federation is gone through in the background, and the last result serves meanwhile. */
  #lowestKnown(): number {
    if (this.#soughtMs === undefined || performance.now() - this.#soughtMs > LOWEST_KEPT_MS)
      this.parts.chores.run('seeking the lowest network score', () => this.#seekLowest())
    return this.#lowest
  }

  async #seekLowest(): Promise<void> {
    const { directory, chores } = this.parts
    this.#soughtMs = performance.now()
    const active = directory.members().filter(({ status }) => status === 'active')
    const rest = pace()
    let lowest = NEUTRAL
    for (const { domain } of active) {
      if (active.length > FEW_RATERS) await rest()
      if (chores.stopped) return
      lowest = Math.min(lowest, this.#known(domain)?.score ?? NEUTRAL)
    }
    this.#lowest = lowest
  }
}
