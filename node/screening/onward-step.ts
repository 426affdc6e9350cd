import { firstHeader } from '../../protocol/sip/headers.js'
import { parseUri } from '../../protocol/sip/uri.js'
import type { AudioDesk, OnwardPass } from '../stages/audio-desk.js'
import type { Call } from './call.js'

/** Carries a pass where the Call-ID cannot: as a header, and in lower case as a URI parameter. */
export const PASS_HEADER = 'Vouchline-Pass'
const PASS_NAME = PASS_HEADER.toLowerCase()

/**
 * Finds out whether a call is the rest of one that was challenged, and uses its pass up. Such a
 * call is not screened again: its proofs are spent or stale, and it must not count twice.
 */
export function redeemPass(
  { passes }: AudioDesk,
  call: Call,
  isDryRun: boolean,
): OnwardPass | undefined {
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
