import type { Rules } from '../rules/rules.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'
import type { Inquiry } from './inquiry.js'
import type { Judgement } from './judge.js'

/** The judgement after the rules have had their say. An outbound call has no facts. */
export function applyRules(
  _rules: Rules,
  _call: Call,
  _facts: Facts | undefined,
  judgement: Judgement,
  _inquiry: Inquiry,
): Judgement {
  return judgement
}
