import type { Action } from '../../protocol/verdict.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'

export interface Finding {
  /** From -1, surely wanted, to 1, surely spam. The check's weight turns it into points. */
  strength: number
  detail: string
  /** Settles the call, whatever the evidence. The first check that rules has the say. */
  ruling?: Action
  /** Rests on too few witnesses to stop a call: its points can lead to a label at most. */
  labelOnly?: boolean
  /** A person could cause it in good faith: it rejects no call that the policy can challenge. */
  isDoubtful?: boolean
}

/** Checks that would count the same evidence twice share a group, and its cap on their points, either way. */
export const GROUP_CAPS = {
  reports: 95,
  path: 45,
  contacts: 45,
  /** Under a label, since without outcomes a busy surgery has the pattern of a spammer. */
  pattern: 29,
  reception: 60,
  dialling: 50,
  source: 64,
} as const

export interface Check {
  name: string
  /** Points at full strength, unless the settings say otherwise. */
  weight: number
  group?: keyof typeof GROUP_CAPS
  /** It abstains where the caller has no profile, as most have not, and is then not run at all. */
  needsProfile?: boolean | undefined
  /** A pure function. Undefined abstains. */
  run(facts: Facts, call: Call): Finding | undefined
}
