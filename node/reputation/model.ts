import type { DomainClass } from '../../protocol/domain.js'

// The trust arithmetic. DAPES leaves the formulas open; these are ours, and docs/reputation.md
// gives the reasons for them.

/** One-sided 90% confidence. */
const Z = 1.2816

export const CLASS_WEIGHTS: Record<DomainClass, number> = {
  admission: 1,
  bonded: 0.9,
  membership: 0.7,
  'rate-limited': 0.4,
  open: 0.2,
}

const LEAST_RECORD_FACTOR = 0.1
/** Honest raters are often disputed too, since much spam is answered and never reported. */
const TOLERATED_DISPUTES = 0.5
/** Wanted calls seen here can outweigh at most this many accusing domains. */
const MOST_FAVOUR = 3
/** How much a clean record earns, against what a bad one costs. */
const CREDIT = 1 / 6
const QUORUM = { least: 4, share: 0.3 }
/** A rater's word on a domain counts half once it rests on this many callers. */
const HALF_SAMPLE = 5
/** A report on a verified call comes with its proof, and a total of wanted calls with none. */
const PRAISE = 0.5

/** The least share of `total` that `hits` makes plausible. Thin evidence gives a low figure. */
export function wilsonLowerBound(hits: number, total: number): number {
  if (hits <= 0 || total <= 0) return 0
  const spread = Z * Math.sqrt((hits * Math.max(0, total - hits)) / total + (Z * Z) / 4)
  return Math.max(0, (hits + (Z * Z) / 2 - spread) / (total + Z * Z))
}

/** Of the callers that a rater reported, how many this domain's subscribers judged either way. */
export interface RaterRecord {
  agreed: number
  disputed: number
}

export function raterWeight(domainClass: DomainClass, { agreed, disputed }: RaterRecord): number {
  const excess = wilsonLowerBound(disputed, agreed + disputed) - TOLERATED_DISPUTES
  const factor = 1 - Math.max(0, excess) / (1 - TOLERATED_DISPUTES)
  return CLASS_WEIGHTS[domainClass] * Math.max(LEAST_RECORD_FACTOR, factor)
}

/** What one domain adds against a caller: half its weight for one report, and never all of it. */
export function influence(weight: number, reports: number): number {
  return weight * (1 - 0.5 ** reports)
}

/** The support that it takes to stop a call. Each domain adds less than 1. */
export function quorum(members: number): number {
  return Math.max(QUORUM.least, QUORUM.share * members)
}

/** From a little below 0, for a caller known to be wanted, up to 1. */
export function callerSuspicion(support: number, wanted: number): number {
  const favour = MOST_FAVOUR * influence(1, wanted / MOST_FAVOUR)
  const total = support + favour
  return wilsonLowerBound(support, total) - CREDIT * wilsonLowerBound(favour, total)
}

/** What one rater saw of a domain's verified callers. */
export interface Experience {
  weight: number
  reported: number
  wanted: number
}

/** From 0 to 1. Each rater splits at most its own weight between blame and praise. */
export function domainSuspicion(experiences: readonly Experience[]): number {
  let blame = 0
  let total = 0
  for (const { weight, reported, wanted } of experiences) {
    const perCaller = weight / (reported + wanted + HALF_SAMPLE)
    blame += reported * perCaller
    total += (reported + wanted * PRAISE) * perCaller
  }
  return wilsonLowerBound(blame, total)
}
