import type { DomainClass } from '../../protocol/domain.js'
import { sum } from '../runtime/sum.js'
import { ASSURANCES, type Assurance, type Ledger, type Marks, tellsAgainst } from './ledger.js'
import { callerSuspicion, domainSuspicion, influence, quorum, raterWeight } from './model.js'
import { decay, massAt, type Tally } from './tally.js'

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

export interface DomainAssessment {
  raters: { domain: string; reports: number; reported: number; wanted: number; weight: number }[]
  /** How many of them count against it. */
  accusers: number
  suspicion: number
}

export interface Totals {
  asOfMs: number
  wanted: ReadonlyMap<string, number>
}

/** Weighs the ledger by who said what. It reads only memory and the local store. */
export class Assessor {
  /** What other members saw of each domain's callers, by rater. */
  readonly totals = new Map<string, Totals>()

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

  isReported(domain: string): boolean {
    return this.ledger.domain(domain).reports.length > 0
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
