import { z } from 'zod'

/** From mildest to harshest. Only `allow` and `label` let the phone ring at once. */
export const ACTIONS = ['allow', 'label', 'delay', 'challenge', 'voicemail', 'reject'] as const
export type Action = (typeof ACTIONS)[number]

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
  /** SIP headers that the proxy adds to the call. */
  headers: Record<string, string>
}

export const verdictSchema = z.object({
  id: z.string(),
  action: z.enum(ACTIONS),
  score: z.number(),
  caller: z.string(),
  callee: z.string(),
  identity: z.enum(IDENTITIES),
  reasons: z.array(z.object({ check: z.string(), points: z.number(), detail: z.string() })),
  headers: z.record(z.string(), z.string()),
}) satisfies z.ZodType<Verdict>

/** The value of the Vouchline-Verdict header. */
export function summarizeVerdict({ action, score, id }: Verdict): string {
  return `action=${action};score=${score};id=${id}`
}
