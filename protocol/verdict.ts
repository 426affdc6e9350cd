import { z } from 'zod'

/** From mildest to harshest. Only `allow` and `label` let the phone ring at once. */
export const ACTIONS = ['allow', 'label', 'delay', 'challenge', 'voicemail', 'reject'] as const
export type Action = (typeof ACTIONS)[number]

/** Whether the callee's phone rings at once. Every other action stops the call. */
export function rings(action: Action): boolean {
  return action === 'allow' || action === 'label'
}

export const IDENTITIES = ['verified', 'unverified', 'spoofed', 'anonymous'] as const
export type Identity = (typeof IDENTITIES)[number]

export interface Reason {
  check: string
  /** Positive points mean spam. */
  points: number
  detail: string
}

export interface Verdict {
  id: string
  action: Action
  /** The sum of the reasons' points, clamped to 0–100. */
  score: number
  caller: string
  callee: string
  identity: Identity
  reasons: Reason[]
  /** SIP headers that the proxy adds to the call, or to its reply where there is a `status`. */
  headers: Record<string, string>
  /** For voicemail or an audio challenge: the SIP URI that the proxy sends the call to. */
  redirect?: string | undefined
  /** For a call that goes nowhere: the SIP status that the proxy gives the caller. */
  status?: number | undefined
  /** For a labelled call: the whole name to show as the caller's. It is safe between quotes. */
  displayName?: string | undefined
  /** In monitor mode, where `action` is always `allow`: any other action that the call would get. */
  unmonitored?: Action | undefined
  /** Why the call was let through with no check at all. */
  unchecked?: 'overload' | undefined
  /** What a verified scorecard said. */
  scorecard?: ScorecardSummary | undefined
}

export interface ScorecardSummary {
  issuer: string
  method: string
  /** From 0 to 10: as the card has it, and after this node's weights for catalogue and network. */
  total: number
  weightedTotal: number
  claims: {
    category: string
    name: string
    score: number
    catalogue: string
    verifier: string
    verifiedAt: string
    /** The verifier is a certified third party, whose signature was checked. */
    asserted: boolean
    hidden: boolean
    value?: string | undefined
  }[]
}

const claimSummary = z.object({
  category: z.string(),
  name: z.string(),
  score: z.number(),
  catalogue: z.string(),
  verifier: z.string(),
  verifiedAt: z.string(),
  asserted: z.boolean(),
  hidden: z.boolean(),
  value: z.string().optional(),
})

export const verdictSchema = z.object({
  id: z.string(),
  action: z.enum(ACTIONS),
  score: z.number(),
  caller: z.string(),
  callee: z.string(),
  identity: z.enum(IDENTITIES),
  reasons: z.array(z.object({ check: z.string(), points: z.number(), detail: z.string() })),
  headers: z.record(z.string(), z.string()),
  redirect: z.string().optional(),
  status: z.number().optional(),
  displayName: z.string().optional(),
  unmonitored: z.enum(ACTIONS).optional(),
  unchecked: z.literal('overload').optional(),
  scorecard: z
    .object({
      issuer: z.string(),
      method: z.string(),
      total: z.number(),
      weightedTotal: z.number(),
      claims: z.array(claimSummary),
    })
    .optional(),
}) satisfies z.ZodType<Verdict>

/** The value of the Vouchline-Verdict header. */
export function summarizeVerdict({
  action,
  score,
  id,
  unmonitored,
  unchecked,
}: Pick<Verdict, 'action' | 'score' | 'id' | 'unmonitored' | 'unchecked'>): string {
  const summary = `action=${action};score=${score};id=${id}`
  if (unchecked) return `${summary};unchecked=${unchecked}`
  return unmonitored ? `${summary};unmonitored=${unmonitored}` : summary
}
