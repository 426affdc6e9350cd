import { z } from 'zod'
import { SECOND_MS } from '../../protocol/time.js'
import type { Action, Verdict } from '../../protocol/verdict.js'

export const DIRECTIONS = ['inbound', 'outbound'] as const
export type Direction = (typeof DIRECTIONS)[number]

/** Proxies that build JSON from text send numbers as strings, and an unset value as an empty one. */
function numeric(schema: z.ZodNumber): z.ZodOptional<z.ZodType<number | undefined>> {
  const read = (value: unknown): unknown => {
    if (value === '' || value === null) return undefined
    return typeof value === 'string' && /^\d+(?:\.\d+)?$/.test(value) ? Number(value) : value
  }
  return z.preprocess(read, schema.optional()).optional()
}

function readFlag(value: unknown): unknown {
  if (value === '' || value === null) return undefined
  if (value === 'true' || value === '1' || value === 1) return true
  return value === 'false' || value === '0' || value === 0 ? false : value
}

const flag = z.preprocess(readFlag, z.boolean().optional()).optional()

export const callEvent = z.object({
  callId: z.string().min(1).max(1024),
  type: z.enum(['answered', 'ended', 'failed']),
  /** Seconds of talk. */
  duration: numeric(
    z
      .number()
      .min(0)
      .max(30 * 86_400),
  ),
  endedBy: z.enum(['caller', 'callee']).optional(),
  status: numeric(z.int().min(100).max(699)),
  /** The cause in the Reason header of the BYE. */
  cause: numeric(z.int().min(0).max(699)),
  /** Voicemail answered, and no person. */
  voicemail: flag,
  /** The caller handed the call on with REFER. */
  referred: flag,
})
export type CallEvent = z.infer<typeof callEvent>

export interface Outcome {
  answeredMs?: number | undefined
  durationSeconds?: number | undefined
  endedBy?: 'caller' | 'callee' | undefined
  status?: number | undefined
  voicemail?: boolean | undefined
  referred?: boolean | undefined
}

export const CHALLENGE_RESULTS = [
  'running',
  'passed',
  'failed',
  'hung-up',
  'unanswered',
  'skipped',
] as const

export interface ChallengeNote {
  result: (typeof CHALLENGE_RESULTS)[number]
  detail: string
  /** Of the leg to the callee, for a caller who passed. */
  onwardCallId?: string | undefined
}

export interface CallRecord extends Omit<Verdict, 'headers' | 'scorecard'> {
  timeMs: number
  direction: Direction
  method: string
  withheld: boolean
  /** The display name, which is whatever the caller chose to write. */
  callerName?: string | undefined
  source?: string | undefined
  callId?: string | undefined
  /** In monitor mode, what the call would have got. */
  unmonitored?: Action | undefined
  /** The check or rule that settled the call, where the score's band did not. */
  ruledBy?: string | undefined
  /** The domain that vouched for the caller, the call's proof, and its card if a device made it. */
  vouched?: { domain: string; proof: string; card?: string | undefined } | undefined
  shaken?: { signer: string; attested: boolean } | undefined
  /** The address token or other relation that the call came by. */
  relation?: string | undefined
  /** The callee's contacts that referred the caller, and the step that this call has moved them. */
  referral?: { via: string[]; outcome?: -1 | 0 | 1 } | undefined
  challenge?: ChallengeNote | undefined
  outcome?: Outcome | undefined
  /** What the caller's profile has taken from the outcome, so that a repeated event counts once. */
  learnt?: 'failure' | 'wrong-number' | 'talk' | undefined
}

export const CALL_ID = /^[\da-f]{32}$/

/** The subscriber whose call it is. */
export function subscriberOf({ direction, caller, callee }: CallRecord): string {
  return direction === 'inbound' ? callee : caller
}

/** The node itself answers a challenged call, so only the onward leg tells of the callee. */
export function isOutcomeOf({ challenge }: CallRecord, { callId }: CallEvent): boolean {
  return !challenge || challenge.result === 'skipped' || callId === challenge.onwardCallId
}

/** The first word on each matter stands, so an event that comes twice changes nothing. */
export function withEvent(earlier: Outcome, event: CallEvent, nowMs: number): Outcome {
  const outcome = {
    ...earlier,
    ...(event.voicemail && { voicemail: true }),
    ...(event.referred && { referred: true }),
  }
  const { answeredMs } = outcome
  if (event.type === 'answered') return { ...outcome, answeredMs: answeredMs ?? nowMs }
  if (event.type === 'failed') return { ...outcome, status: outcome.status ?? event.status }
  // Events that come within a second of each other were held up together, and measure nothing.
  const talkedMs = nowMs - (answeredMs ?? nowMs)
  const measured = talkedMs < SECOND_MS ? undefined : talkedMs / SECOND_MS
  return {
    ...outcome,
    durationSeconds: outcome.durationSeconds ?? event.duration ?? measured,
    endedBy: outcome.endedBy ?? event.endedBy,
  }
}
