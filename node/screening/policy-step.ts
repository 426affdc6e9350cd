import { ANONYMOUS } from '../../protocol/address.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { ACTIONS, type Action, rings } from '../../protocol/verdict.js'
import type { PolicyInForce } from '../policy/policies.js'
import { NONE } from '../policy/policy.js'
import { divert, isBoundFor } from '../policy/voicemail.js'
import type { Call } from './call.js'
import type { Decision } from './decision.js'
import type { Facts } from './facts.js'
import type { Judgement } from './judge.js'

const ANONYMITY_DISALLOWED = 433

/** Another action, with the reason for it. The score stays what the evidence made it. */
export function instead(action: Action, judgement: Judgement, detail: string): Decision {
  const { score, reasons, ruledBy } = judgement
  return { action, score, ruledBy, reasons: [...reasons, { check: 'policy', points: 0, detail }] }
}

/** Says which band applied where that depends on the callee or the hour, as the score cannot. */
export function explainBand(judgement: Judgement, policy: PolicyInForce): Judgement {
  const { action, ruledBy } = judgement
  if (action === 'allow' || ruledBy) return judgement
  const { bands, schedule, period = schedule.length, isOwnBands } = policy
  const { bands: scheduled, from = '00:00', to = '24:00' } = schedule[period] ?? {}
  if (!(scheduled || isOwnBands)) return judgement
  const hours = scheduled ? ` for ${from} to ${to}` : ''
  const whose = `the ${isOwnBands ? 'callee' : 'domain'}'s policy${hours}`
  return instead(action, judgement, `${whose} is ${action} from a score of ${bands[action]}`)
}

/** A withheld caller gets at least the policy's treatment, unless a list or a consent has ruled. */
export function treatWithheld(
  judgement: Judgement,
  call: Call,
  facts: Facts,
  { withheld, isOwnTreatment }: PolicyInForce,
): Judgement {
  const { ruledBy } = judgement
  if (!call.caller.withheld || withheld === 'screen') return judgement
  if (ruledBy === 'list' || ruledBy === 'consent') return judgement
  // A caller who has passed a stage is in no more doubt, but is as withheld as before.
  if (ruledBy && (withheld === 'label' || withheld === 'challenge')) return judgement
  // An allow entry that could not be read might have let this caller through.
  const action = facts.gaps.some(({ check }) => check === 'list') ? 'label' : withheld
  if (ACTIONS.indexOf(action) <= ACTIONS.indexOf(judgement.action)) return judgement
  const detail = `the ${isOwnTreatment ? 'callee' : 'domain'}'s policy for withheld callers is ${withheld}`
  const treated = instead(action, judgement, detail)
  // A label settles nothing, so it shields no caller from a rule.
  return rings(action) ? treated : { ...treated, ruledBy: isOwnTreatment ? 'own-policy' : 'policy' }
}

/** RFC 5079: for a caller who chose to be anonymous, and so can call again openly. */
export function anonymityStatus(
  { ruledBy }: Judgement,
  { caller, headers }: Call,
): number | undefined {
  if (ruledBy !== 'policy' && ruledBy !== 'own-policy') return undefined
  const isByChoice =
    caller.address !== ANONYMOUS ||
    /anonymous|restricted|private|withheld|blocked/i.test(firstHeader(headers, 'from') ?? '') ||
    /\b(?:id|user)\b/i.test(headers.get('privacy')?.join() ?? '')
  return isByChoice ? ANONYMITY_DISALLOWED : undefined
}

/** In this mode no caller gets a refusal: neither a rejection, nor a delay, nor a puzzle. */
export function neverReject(decision: Decision, call: Call, policy: PolicyInForce): Decision {
  const { action, status } = decision
  const isRefusal = action === 'reject' || action === 'delay' || status !== undefined
  if (!policy.neverReject || !isRefusal) return decision
  const hasMailbox = call.direction === 'inbound' && policy.voicemail !== NONE
  const milder = action === 'reject' && hasMailbox ? 'voicemail' : 'label'
  return instead(milder, decision, `never-reject mode: ${milder} in place of ${action}`)
}

/** Sends the call to the callee's mailbox. Where that cannot be done, it is labelled. */
export function toVoicemail(
  judgement: Judgement,
  call: Call,
  { voicemail }: PolicyInForce,
  domain: string,
): Decision {
  const label = (why: string): Decision => instead('label', judgement, `${why}, so it is labelled`)
  if (call.method !== 'INVITE') return label(`a ${call.method} cannot go to voicemail`)
  if (voicemail === NONE) return label('the call has no voicemail target')
  const diverted = divert(voicemail, call.callee, domain)
  return call.requestUri && isBoundFor(call.requestUri, diverted.redirect)
    ? label('the call is addressed to the mailbox already')
    : { ...judgement, ...diverted }
}

/** Lets the call ring as if nobody had screened it, and keeps what it would have got. */
export function monitored(decision: Decision): Decision {
  if (decision.action === 'allow') return decision
  const detail = `monitor mode: allow in place of ${decision.action}`
  return { ...instead('allow', decision, detail), unmonitored: decision.action }
}
