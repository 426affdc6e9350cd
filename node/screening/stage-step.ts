import type { Action, Reason } from '../../protocol/verdict.js'
import type { StageFact, Stages } from '../stages/stages.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'
import type { Inquiry } from './inquiry.js'

/** What a call gets in place of a bare `challenge` or `delay`. */
export interface Staged {
  action: Action
  /** With no points. */
  reasons: Reason[]
  /** The SIP URI that the proxy sends the call to. */
  redirect?: string | undefined
  /** The SIP status that the caller gets, where the call is sent nowhere. */
  status?: 419 | 480 | undefined
  headers?: Record<string, string> | undefined
}

/** Picks the least intrusive stage that can be run. Where none can, the action is `label`. */
export function runStage(
  stages: Stages,
  asked: { id: string; action: 'challenge' | 'delay'; score: number },
  call: Call,
  facts: Facts,
  inquiry: Inquiry,
): Staged | Promise<Staged> {
  const because = (detail: string): Reason[] => [{ check: asked.action, points: 0, detail }]
  if (asked.action === 'delay') {
    const reasons = because('the caller is asked to try again in 60 s')
    return { action: 'delay', reasons, status: 480, headers: { 'Retry-After': '60' } }
  }
  const { caller, callee, method, callId, requestUri } = call
  const parties = { caller: caller.address, callee, withheld: caller.withheld }
  const redirect = stages.parts.audioDesk.admit(
    { ...parties, isVerified: facts.isVerified, id: asked.id, method, callId, requestUri },
    inquiry.isDryRun,
  )
  return redirect
    ? { action: 'challenge', reasons: because('sent to the audio challenge'), redirect }
    : { action: 'label', reasons: because('no challenge can be run, so the call is labelled') }
}

/** Runs for every inbound call that is no emergency, once its identity is known. */
export function examineStages(
  _stages: Stages,
  _call: Call,
  _facts: Facts,
  _inquiry: Inquiry,
): Promise<StageFact | undefined> | StageFact | undefined {
  return undefined
}
