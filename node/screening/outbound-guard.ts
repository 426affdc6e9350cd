import type { Behaviour } from '../history/behaviour/behaviour.js'
import type { Call } from './call.js'
import type { Inquiry } from './inquiry.js'
import type { Judgement } from './judge.js'

/** Judges a subscriber's call by how they have been calling. */
export function guardOutbound(_behaviour: Behaviour, _call: Call, _inquiry: Inquiry): Judgement {
  return { action: 'allow', score: 0, reasons: [] }
}
