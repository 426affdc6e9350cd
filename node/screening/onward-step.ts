import { firstHeader } from '../../protocol/sip/headers.js'
import { parseUri } from '../../protocol/sip/uri.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallLog } from '../history/call-log.js'
import type { AudioDesk, OnwardPass } from '../stages/audio-desk.js'
import type { Call } from './call.js'

/** Carries a pass where the Call-ID cannot: as a header, and in lower case as a URI parameter. */
export const PASS_HEADER = 'Vouchline-Pass'
const PASS_NAME = PASS_HEADER.toLowerCase()

/**
 * The verdict on a call that is the rest of a challenged one, under the id of the first. It is not
 * screened or recorded again: its proofs are spent or stale, and it must not count twice.
 */
export function continueCall(
  { audioDesk, callLog }: { audioDesk: AudioDesk; callLog: CallLog },
  call: Call,
  isDryRun: boolean,
): Omit<Verdict, 'headers'> | undefined {
  const pass = redeem(audioDesk, call, isDryRun)
  if (!pass) return undefined
  if (!isDryRun) pass.onUse?.(call.callId)
  const { id, caller, callee, withheld, isVerified } = pass.call
  const identity = isVerified ? 'verified' : withheld ? 'anonymous' : 'unverified'
  const known = { id, caller, callee, identity } as const
  if (pass.hasPassed) {
    const detail = 'the caller has just passed a challenge'
    const reasons = [{ check: 'challenge', points: -100, detail }]
    return { ...known, action: 'allow', score: 0, reasons }
  }
  const { score = 0, reasons = [] } = callLog.get(id) ?? {}
  const detail = 'the caller has not passed the challenge, and rings with a label'
  const reason = { check: 'challenge', points: 0, detail }
  return { ...known, action: 'label', score, reasons: [...reasons, reason] }
}

function redeem({ passes }: AudioDesk, call: Call, isDryRun: boolean): OnwardPass | undefined {
  if (passes.size === 0 || call.direction !== 'inbound' || call.method !== 'INVITE')
    return undefined
  const inUri = parseUri(call.requestUri ?? '')?.parameters.get(PASS_NAME)
  for (const token of [call.callId, firstHeader(call.headers, PASS_NAME), inUri]) {
    const pass = token === undefined ? undefined : passes.peek(token)
    if (token === undefined || pass?.call.callee !== call.callee) continue
    if (pass.isHeldByCaller && pass.call.caller !== call.caller.address) continue
    return isDryRun ? pass : passes.take(token)
  }
  return undefined
}
