import { z } from 'zod'
import { ANONYMOUS } from '../../protocol/address.js'
import { isoTime } from '../../protocol/time.js'
import { ACTIONS, verdictSchema } from '../../protocol/verdict.js'
import { ERASED, mentionsOf } from '../runtime/personal-data.js'
import { type CallRecord, CHALLENGE_RESULTS, DIRECTIONS } from './call-record.js'

export const loggedCall = verdictSchema.omit({ headers: true, scorecard: true }).extend({
  time: z.string(),
  direction: z.enum(DIRECTIONS),
  method: z.string(),
  callerName: z.string().optional(),
  withheld: z.literal(true).optional(),
  source: z.string().optional(),
  unmonitored: z.enum(ACTIONS).optional(),
  ruledBy: z.string().optional(),
  challenge: z.object({ result: z.enum(CHALLENGE_RESULTS), detail: z.string() }).optional(),
  answered: z.literal(true).optional(),
  duration: z.number().optional(),
  /** The SIP status with which the call failed after it was screened. */
  failedWith: z.int().optional(),
})
export type LoggedCall = z.infer<typeof loggedCall>

export function viewOf(call: CallRecord): LoggedCall {
  const { id, action, score, caller, callee, identity, reasons, outcome } = call
  const { direction, method, callerName, source, ruledBy, challenge } = call
  return {
    ...{ id, action, score, caller, callee, identity, reasons },
    ...{ time: isoTime(call.timeMs), direction, method, callerName, source, ruledBy },
    unmonitored: call.unmonitored,
    withheld: call.withheld || undefined,
    challenge: challenge && { result: challenge.result, detail: challenge.detail },
    answered: outcome?.answeredMs === undefined ? undefined : true,
    duration: outcome?.durationSeconds,
    failedWith: outcome?.status,
  }
}

/** A subscriber never learns who a withheld caller is. */
export function seenBySubscriber(call: CallRecord): CallRecord {
  const isHidden = call.withheld && call.direction === 'inbound'
  return isHidden ? { ...call, caller: ANONYMOUS, callerName: undefined } : call
}

/** The verdict is left out, since it tells of the subscriber's lists, notes and contacts. */
export function seenByOtherEnd(call: CallRecord): Partial<LoggedCall> {
  const { time, method, caller, callee, duration } = viewOf(call)
  return { time, method, caller: call.withheld ? ANONYMOUS : caller, callee, duration }
}

/** Undefined where the call's reasons and referrers do not name the address. */
export function withoutMentionOf(address: string, call: CallRecord): CallRecord | undefined {
  const { referral } = call
  const isNamed = call.reasons.some(({ detail }) => detail.includes(address))
  if (!isNamed && !referral?.via.includes(address)) return undefined
  return {
    ...call,
    reasons: call.reasons.map((reason) => ({
      ...reason,
      detail: reason.detail.replace(mentionsOf(address), ERASED),
    })),
    referral: referral && { ...referral, via: referral.via.filter((each) => each !== address) },
  }
}
