import { z } from 'zod'
import type { Assessor } from './assessor.js'
import type { Assurance } from './ledger.js'
import type { Reputation } from './reputation.js'

const callerEvidence = z.object({
  /** From below 0, known to be wanted, to 1. Times the check's weight, it gives the points. */
  suspicion: z.number(),
  support: z.number(),
  /** The support that it takes to stop a call. Absent where nothing is known. */
  quorum: z.number().optional(),
  wanted: z.int(),
  raters: z.array(
    z.object({
      domain: z.string(),
      reports: z.int(),
      recent: z.number(),
      weight: z.number(),
      influence: z.number(),
    }),
  ),
})

export const callerReputation = z.object({
  address: z.string(),
  domain: z.string().optional(),
  /** What counts for a call proven by a scorecard, by STIR/SHAKEN, and by nothing. */
  verified: callerEvidence,
  attested: callerEvidence,
  unverified: callerEvidence,
})
export type CallerReputation = z.infer<typeof callerReputation>

export const domainReputation = z.object({
  /** From 100, with no reports against its verified callers, down to 0. */
  standing: z.int(),
  raters: z.array(
    z.object({
      domain: z.string(),
      reports: z.int(),
      reported: z.number(),
      wanted: z.number(),
      weight: z.number(),
    }),
  ),
  asRater: z.object({ weight: z.number(), agreed: z.int(), disputed: z.int() }),
})
export type DomainReputation = z.infer<typeof domainReputation>

export function explainCaller(
  assessor: Assessor,
  address: string,
  nowMs: number,
): Pick<CallerReputation, Assurance> {
  const evidence = (assurance: Assurance): z.infer<typeof callerEvidence> => {
    const found = assessor.caller(address, assurance, nowMs)
    if (!found) return { suspicion: 0, support: 0, wanted: 0, raters: [] }
    return { ...rounded(found), raters: found.raters.map(rounded).sort(byDomain) }
  }
  return {
    verified: evidence('verified'),
    attested: evidence('attested'),
    unverified: evidence('unverified'),
  }
}

export function explainDomain(
  { assessor, ledger }: Reputation,
  domain: string,
  nowMs: number,
): DomainReputation {
  const { suspicion, raters } = assessor.domain(domain, nowMs)
  return {
    standing: Math.round(100 * (1 - suspicion)),
    raters: raters.map(rounded).sort(byDomain),
    asRater: rounded({ weight: assessor.weightOf(domain), ...ledger.record(domain) }),
  }
}

function rounded<T extends object>(figures: T): T {
  const round = (value: unknown): unknown =>
    typeof value === 'number' ? Number(value.toFixed(3)) : value
  return Object.fromEntries(
    Object.entries(figures).map(([name, value]) => [name, round(value)]),
  ) as T
}

function byDomain(one: { domain: string }, other: { domain: string }): number {
  return one.domain < other.domain ? -1 : 1
}
