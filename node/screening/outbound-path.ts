import type { PolicyInForce } from '../policy/policies.js'
import { type Soon, when } from '../runtime/soon.js'
import type { Call } from './call.js'
import type { Decision } from './decision.js'
import type { FactSources } from './fact-finder.js'
import { reasonForGap } from './facts.js'
import type { Inquiry } from './inquiry.js'
import type { Judgement } from './judge.js'
import { signOutbound } from './outbound.js'
import { guardOutbound } from './outbound-guard.js'
import { instead, monitored, neverReject } from './policy-step.js'
import { applyRules } from './rule-step.js'
import { runStage } from './stage-step.js'

/**
 * Decides a subscriber's call. One that goes on is signed, also where only a mode lets it: the far
 * end would take an unsigned call from this domain for a spoofed one.
 */
export function decideOutbound(
  id: string,
  call: Call,
  policy: PolicyInForce,
  inquiry: Inquiry,
  parts: FactSources,
): Soon<Decision> {
  const ruled = neverReject(judgeOutbound(call, inquiry, parts), call, policy)
  const asking = policy.monitor ? inquiry.asDryRun() : inquiry
  const judged = ruled.action === 'delay' ? delayed(id, ruled, call, asking, parts) : ruled
  const decision = policy.monitor ? monitored(judged) : judged
  if (decision.action === 'reject' || decision.action === 'delay') {
    return {
      ...decision,
      ...(decision.action === 'reject' && parts.redress.refusal(id, 'outbound')),
      reasons: [...decision.reasons, ...inquiry.gaps.map(reasonForGap)],
    }
  }
  return when(signOutbound(call, inquiry, parts), ({ headers, reasons }) => ({
    ...decision,
    reasons: [...decision.reasons, ...reasons, ...inquiry.gaps.map(reasonForGap)],
    identity: Object.keys(headers).some((name) => name !== 'Puzzle') ? 'verified' : undefined,
    headers,
  }))
}

/** As for an inbound call, a try after the wait goes on. */
function delayed(
  id: string,
  ruled: Decision,
  call: Call,
  inquiry: Inquiry,
  { stages }: FactSources,
): Decision {
  const facts = { isFederated: false, isVerified: false, gaps: inquiry.gaps }
  const asked = { id, action: 'delay', score: ruled.score, mustRing: false } as const
  const staged = runStage(stages, asked, call, facts, inquiry)
  return { ...ruled, ...staged, reasons: [...ruled.reasons, ...staged.reasons] }
}

function judgeOutbound(call: Call, inquiry: Inquiry, parts: FactSources): Judgement {
  const { emergencies, behaviour, rules } = parts
  if (emergencies.isService(call.callee)) return { action: 'allow', score: 0, reasons: [] }
  const guarded = guardOutbound(behaviour, call, inquiry)
  const ruled = applyRules(rules, call, undefined, guarded, inquiry)
  const { action } = ruled
  if (action === 'allow') return ruled
  // The emergency service may be a subscriber here too, and its call-back then meets this door.
  if (inquiry.read('emergency', () => emergencies.awaitsCallback(call.callee)) !== false)
    return instead('allow', ruled, 'this may be an emergency call-back, so it goes on')
  return action === 'challenge' || action === 'voicemail'
    ? instead('label', ruled, `an outbound call has no ${action}, so it is labelled`)
    : ruled
}
