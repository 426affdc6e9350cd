import type { Action, Reason } from '../../../protocol/verdict.js'
import type { PuzzledCall } from '../../stages/puzzles.js'
import type { Stages } from '../../stages/stages.js'
import type { Call } from '../call.js'
import type { Facts } from '../facts.js'
import type { Inquiry } from '../inquiry.js'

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

export interface Asked {
  id: string
  action: 'challenge' | 'delay'
  score: number
  /** The policy may drop no call: one that does not pass must still ring. */
  mustRing?: boolean | undefined
}

export interface Turn {
  stages: Stages
  asked: Asked
  call: Call
  parties: PuzzledCall
  facts: Facts
  inquiry: Inquiry
  /** Adds a reason to the verdict. */
  say(detail: string, check?: string): void
}

/** Undefined leaves the call to the next stage. */
export type Stage = (turn: Turn) => Omit<Staged, 'reasons'> | undefined

export const ALLOW = { action: 'allow' } as const
export const LABEL = { action: 'label' } as const
