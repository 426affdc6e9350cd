import type { Counts } from './counts.js'
import type { Talk } from './seen-call.js'

// How callees take a caller's calls, as log-likelihood ratios of spam to wanted. Callers differ
// within each kind, so their shares are drawn from a Dirichlet prior. Evidence then grows with
// the logarithm of the calls, and a wanted caller with odd habits is never convicted by volume.

const LENGTH_LIMITS = [
  ['under4', 4],
  ['under10', 10],
  ['under20', 20],
  ['under40', 40],
  ['under90', 90],
] as const
type Length = (typeof LENGTH_LIMITS)[number][0] | 'longer'

export type ReceptionCount = Length | 'left' | 'hungUpOn' | 'reached' | 'wrong' | 'reports'

interface Model {
  /** For each outcome, its mean share among spam calls and among wanted ones. */
  shares: [ReceptionCount, number, number][]
  /** How alike the callers of each kind are, in calls. */
  likeness: [spam: number, wanted: number]
}

const LENGTHS: Model = {
  shares: [
    ['under4', 0.19, 0.06],
    ['under10', 0.32, 0.13],
    ['under20', 0.24, 0.16],
    ['under40', 0.13, 0.21],
    ['under90', 0.08, 0.22],
    ['longer', 0.04, 0.22],
  ],
  likeness: [10, 14],
}
const ENDERS: Model = {
  shares: [
    ['hungUpOn', 0.84, 0.47],
    ['left', 0.16, 0.53],
  ],
  likeness: [6, 14],
}
const DIALLING: Model = {
  shares: [
    ['wrong', 0.16, 0.012],
    ['reached', 0.84, 0.988],
  ],
  likeness: [8, 80],
}

/** Evidence under this marks a caller as welcome. */
export const WELCOME_EVIDENCE = -1.5

/** A report is weighed against chance mistakes, but a few people's grudge must not be enough. */
const REPORTS = { each: 2.5, most: 5, mistaken: 0.02 }

export function countsOfTalk({ seconds, endedBy, isReferred }: Talk): Counts<ReceptionCount> {
  const length = LENGTH_LIMITS.find(([, limit]) => seconds < limit)?.[0] ?? 'longer'
  if (!endedBy || isReferred) return { [length]: 1 }
  return { [length]: 1, [endedBy === 'callee' ? 'hungUpOn' : 'left']: 1 }
}

/** The calls whose length is counted. */
export function heardCalls(counts: Counts<ReceptionCount>): number {
  let total = 0
  for (const [name] of LENGTHS.shares) total += counts[name] ?? 0
  return total
}

export function talkEvidence(counts: Counts<ReceptionCount>): number {
  const reports = Math.max(0, (counts.reports ?? 0) - REPORTS.mistaken * heardCalls(counts))
  const reported = Math.min(REPORTS.most, REPORTS.each * reports)
  return evidence(LENGTHS, counts) + evidence(ENDERS, counts) + reported
}

export function diallingEvidence(counts: Counts<ReceptionCount>): number {
  return evidence(DIALLING, counts)
}

export function allEvidence(counts: Counts<ReceptionCount>): number {
  return talkEvidence(counts) + diallingEvidence(counts)
}

function evidence({ shares, likeness }: Model, counts: Counts<ReceptionCount>): number {
  const [spam, wanted] = likeness
  let total = 0
  let ratio = 0
  for (const [name, ifSpam, ifWanted] of shares) {
    const count = counts[name]
    if (!count) continue
    total += count
    ratio += logRising(ifSpam * spam, count) - logRising(ifWanted * wanted, count)
  }
  return total === 0 ? 0 : ratio - logRising(spam, total) + logRising(wanted, total)
}

/** The logarithm of x(x + 1)…(x + n − 1), for a faded n too. */
function logRising(x: number, n: number): number {
  return logGamma(x + n) - logGamma(x)
}

/** Stirling's series, four steps up, where it is good to six places. */
function logGamma(x: number): number {
  const z = x + 4
  const series = (z - 0.5) * Math.log(z) - z + 1 / (12 * z) - 1 / (360 * z ** 3)
  return series + 0.5 * Math.log(2 * Math.PI) - Math.log(x * (x + 1) * (x + 2) * (x + 3))
}
