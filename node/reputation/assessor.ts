import { LRUCache } from 'lru-cache'
import type { DomainClass } from '../../protocol/domain.js'
import { SECOND_MS } from '../../protocol/time.js'
import { holding } from '../runtime/cache-size.js'
import { sum } from '../runtime/sum.js'
import { ASSURANCES, type Assurance, type Ledger, type Marks, tellsAgainst } from './ledger.js'
import { callerSuspicion, domainSuspicion, influence, quorum, raterWeight } from './model.js'
import { decay, massAt, type Tally } from './tally.js'

/** Up to this many raters, a standing costs less than a signature, and is always worked out anew. */
export const FEW_RATERS = 64
const STANDING_KEPT_MS = 10 * SECOND_MS

/** As much of the federation as judging needs. */
export interface Electorate {
  /** Undefined for a domain that is not an active member. */
  classOf(domain: string): DomainClass | undefined
  size(): number
}

export interface CallerAssessment {
  raters: { domain: string; reports: number; recent: number; weight: number; influence: number }[]
  /** Subscribers here whose calls from this caller were wanted. */
  wanted: number
  /** The sum of the raters' influence, and how much it takes to stop a call. */
  support: number
  quorum: number
  suspicion: number
}

export interface DomainStanding {
  /** How many raters count against it. */
  accusers: number
  suspicion: number
}

export interface DomainAssessment extends DomainStanding {
  raters: { domain: string; reports: number; reported: number; wanted: number; weight: number }[]
}

export interface Totals {
  asOfMs: number
  wanted: ReadonlyMap<string, number>
}

/** Weighs the ledger by who said what. It reads only memory and the local store. */
export class Assessor {
  /** What other members saw of each domain's callers, by rater. */
  readonly totals = new Map<string, Totals>()
  readonly #standings = new LRUCache<string, DomainStanding & { asOfMs: number }>(holding(20_000))

  constructor(
    private readonly ledger: Ledger,
    private readonly electorate: Electorate,
    private readonly ownDomain: string,
  ) {}

  weightOf(rater: string): number {
    if (rater === this.ownDomain) return 1
    const domainClass = this.electorate.classOf(rater)
    return domainClass ? raterWeight(domainClass, this.ledger.record(rater)) : 0
  }

  /** Undefined where nothing known bears on a call of this kind. */
  caller(address: string, assurance: Assurance, nowMs: number): CallerAssessment | undefined {
    const dossier = this.ledger.caller(address)
    if (dossier.reports.length === 0 && !dossier.wanted[assurance]) return undefined
    const kinds = ASSURANCES.filter((kind) => tellsAgainst(kind, assurance))
    const against = (marks: Marks): (Tally | undefined)[] => kinds.map((kind) => marks[kind])
    const raters = dossier.reports.flatMap((row) => {
      const reports = sum(against(row).map((tally) => tally?.count ?? 0))
      const recent = sum(against(row).map((tally) => massAt(tally, nowMs)))
      const weight = reports > 0 ? this.weightOf(row.rater) : 0
      const rating = { domain: row.rater, reports, recent, weight }
      return weight > 0 ? [{ ...rating, influence: influence(weight, recent) }] : []
    })
    const wanted = dossier.wanted[assurance]
    if (raters.length === 0 && !wanted) return undefined
    const support = sum(raters.map((rater) => rater.influence))
    return {
      raters,
      wanted: wanted?.count ?? 0,
      support,
      quorum: quorum(this.electorate.size()),
      suspicion: callerSuspicion(support, massAt(wanted, nowMs)),
    }
  }

  /** For a call: undefined unless the domain is reported, and among many raters a little old. */
  standing(domain: string, nowMs: number): DomainStanding | undefined {
    const reporters = this.ledger.domain(domain).reports.length
    if (reporters === 0) return undefined
    if (Math.max(reporters, this.totals.size) <= FEW_RATERS) return this.domain(domain, nowMs)
    const kept = this.#standings.get(domain)
    if (kept && Math.abs(nowMs - kept.asOfMs) < STANDING_KEPT_MS) return kept
    const { accusers, suspicion } = this.domain(domain, nowMs)
    const standing = { accusers, suspicion, asOfMs: nowMs }
    this.#standings.set(domain, standing)
    return standing
  }

  domain(domain: string, nowMs: number): DomainAssessment {
    const dossier = this.ledger.domain(domain)
    const reports = new Map(dossier.reports.map((row) => [row.rater, row.verified]))
    const everyone = new Set([this.ownDomain, ...reports.keys(), ...this.totals.keys()])
    const raters = [...everyone].flatMap((rater) => {
      const totals = this.totals.get(rater)
      const shared = totals ? (totals.wanted.get(domain) ?? 0) * decay(nowMs - totals.asOfMs) : 0
      const wanted = rater === this.ownDomain ? massAt(dossier.wanted.verified, nowMs) : shared
      const tally = reports.get(rater)
      // A domain's word on itself is left out: it could praise itself, and its honesty would cost it.
      if (rater === domain || (!tally && wanted === 0)) return []
      const seen = { reports: tally?.count ?? 0, reported: massAt(tally, nowMs), wanted }
      return [{ domain: rater, ...seen, weight: this.weightOf(rater) }]
    })
    const accusers = raters.filter((each) => each.reports > 0 && each.weight > 0).length
    return { raters, accusers, suspicion: domainSuspicion(raters) }
  }
}
