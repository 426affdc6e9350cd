import type { Verdict } from '../../protocol/verdict.js'
import type { CallRecord } from '../history/call-log.js'
import { presentedName } from '../policy/labels.js'
import type { Call } from './call.js'
import type { Decision } from './decision.js'

const LONGEST_LOGGED_NAME = 100

/** What the proxy is told. A field that does not apply is absent. */
export function verdictOf(id: string, { caller, callee }: Call, decision: Decision): Verdict {
  const { action, score, reasons, status, unmonitored, scorecard, redirect, displayName } = decision
  const verdict: Verdict = {
    id,
    action,
    score,
    caller: caller.address,
    callee,
    identity: decision.identity ?? (caller.withheld ? 'anonymous' : 'unverified'),
    reasons,
    headers: decision.headers ?? {},
  }
  if (status) verdict.status = status
  if (unmonitored) verdict.unmonitored = unmonitored
  if (decision.unchecked) verdict.unchecked = decision.unchecked
  if (scorecard) verdict.scorecard = scorecard
  if (redirect) verdict.redirect = redirect
  if (displayName) verdict.displayName = displayName
  return verdict
}

/** What the call log keeps. */
export function recordOf(
  { id, action, score, caller, callee, identity, reasons }: Verdict,
  call: Call,
  { status, unmonitored, ruledBy, evidence }: Decision,
  timeMs: number,
): CallRecord {
  const { direction, method, source, callId } = call
  const record: CallRecord = {
    id,
    action,
    score,
    caller,
    callee,
    identity,
    reasons,
    timeMs,
    direction,
    method,
    source,
    callId,
    withheld: call.caller.withheld,
    callerName: presentedName(call.headers)?.slice(0, LONGEST_LOGGED_NAME),
  }
  if (status) record.status = status
  if (unmonitored) record.unmonitored = unmonitored
  if (ruledBy) record.ruledBy = ruledBy
  if (evidence?.vouched) record.vouched = evidence.vouched
  if (evidence?.shaken) record.shaken = evidence.shaken
  if (evidence?.relation !== undefined) record.relation = evidence.relation
  if (evidence?.referral) record.referral = evidence.referral
  return record
}
