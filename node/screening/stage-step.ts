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
  _stages: Stages,
  _asked: { id: string; action: 'challenge' | 'delay'; score: number },
  _call: Call,
  _facts: Facts,
  _inquiry: Inquiry,
): Staged | Promise<Staged> {
  const detail = 'no challenge can be run, so the call is labelled'
  return { action: 'label', reasons: [{ check: 'challenge', points: 0, detail }] }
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
