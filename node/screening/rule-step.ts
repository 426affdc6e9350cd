import { covers } from '../../protocol/address.js'
import { quote } from '../../protocol/errors.js'
import { ACTIONS, type Action, type Identity, type Reason } from '../../protocol/verdict.js'
import type { RuledCall } from '../rules/call-view.js'
import { byPrecedence, type Rule } from '../rules/rule.js'
import type { Rules } from '../rules/rules.js'
import type { Standing } from '../rules/variables.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { Call } from './call.js'
import type { Facts } from './facts.js'
import type { Inquiry } from './inquiry.js'
import type { Judgement } from './judge.js'
import { type Match, RuleRound } from './rule-round.js'

/** A label with a lower score would tell the phone that the call is unlikely to be spam. */
const LEAST_LABEL_SCORE = 50

/** The judgement after the rules have had their say. An outbound call has no facts. */
export function applyRules(
  rules: Rules,
  call: Call,
  facts: Facts | undefined,
  judgement: Judgement,
  inquiry: Inquiry,
): Judgement {
  if (rules.book.isEmpty && !call.trial) return judgement
  return inquiry.read('rule', () => apply(rules, call, facts, judgement, inquiry)) ?? judgement
}

export function ruledCall(call: Call, { parts }: Rules): RuledCall {
  const { direction, method, caller, callee, callId, source, headers, body = '', size } = call
  return {
    direction,
    method,
    caller: caller.address,
    callerHost: caller.host,
    withheld: caller.withheld,
    fromSubscriber: covers(parts.settings, caller.address),
    callee,
    callId,
    source,
    message: { headers, body, size },
  }
}

export function identityOf(call: RuledCall, facts?: Facts): Identity {
  // The proxy authenticated whoever comes to the outbound door.
  if (call.direction === 'outbound') return call.fromSubscriber ? 'verified' : 'unverified'
  if (facts?.isVerified) return 'verified'
  if (facts?.isSpoofed) return 'spoofed'
  return call.withheld ? 'anonymous' : 'unverified'
}

function apply(
  rules: Rules,
  call: Call,
  facts: Facts | undefined,
  judgement: Judgement,
  inquiry: Inquiry,
): Judgement {
  const ruled = ruledCall(call, rules)
  const own = rulesFor(rules, rules.subscriberOf(ruled), call)
  const domain = rulesFor(rules, DOMAIN_OWNER, call)
  const standing: Standing = {
    score: judgement.score,
    action: judgement.action,
    reasons: judgement.reasons,
    timeMs: inquiry.nowMs,
    identity: identityOf(ruled, facts),
    listed: facts?.listed?.list,
  }
  if (call.trial) call.trial.standing = standing
  const isEmergency = facts?.emergency || rules.parts.emergencies.isService(call.callee)
  if (isEmergency || own.length + domain.length === 0) return judgement

  const round = new RuleRound(rules, ruled, standing, inquiry)
  const match = facts
    ? inbound(round, own, domain, facts, judgement)
    : outbound(round, own, domain, judgement)
  if (!inquiry.isDryRun) for (const each of [own, domain]) rules.noteCall(each, ruled, standing)
  const reasons = [...judgement.reasons, ...round.remarks]
  if (!match) return round.remarks.length > 0 ? { ...judgement, reasons } : judgement
  const { action, why } = actionOf(match, facts)
  const total = reasons.reduce((sum, { points }) => sum + points, 0)
  const points = pointsFor(action, total)
  const reason: Reason = { check: 'rule', points, detail: round.describe(match) + why }
  const score = Math.max(0, Math.min(100, total + points))
  return { action, score, reasons: [...reasons, reason], ruledBy: 'rule' }
}

function rulesFor(rules: Rules, owner: string, { direction, trial }: Call): Rule[] {
  const saved = rules.book.of(owner)
  const draft = trial?.draft.owner === owner ? trial.draft : undefined
  const all = draft
    ? [...saved.filter(({ name }) => name !== draft.name), draft].sort(byPrecedence)
    : saved
  return all.filter(({ on, enabled }) => enabled && on === direction)
}

/** The nearest choice wins: the callee's lists, their rules, the domain's lists, its rules. */
function inbound(
  round: RuleRound,
  own: Rule[],
  domain: Rule[],
  facts: Facts,
  { ruledBy }: Judgement,
): Match | undefined {
  const { isSpoofed, listed, demand } = facts
  const isOnOwnList = ruledBy === 'consent' || (listed && listed.owner !== DOMAIN_OWNER)
  if (isSpoofed || isOnOwnList) return undefined
  const chosen = round.first(own)
  // "Voicemail at night" is no wish to hear from those whom the domain blocks.
  if (listed?.list === 'block') return chosen?.rule.then === 'allow' ? chosen : undefined
  const isCalleesChoice = ruledBy === 'own-policy' || (ruledBy === 'minimum-score' && demand?.isOwn)
  if (listed || isCalleesChoice || (chosen && !chosen.isHeld)) return chosen
  const general = round.first(domain)
  // A rule of the callee's that may only label must not shield a call from the domain's.
  return chosen && (!general || general.isHeld || !isHarsher(general.rule.then, 'label'))
    ? chosen
    : general
}

/** Only the domain's `allow` lifts the guard, and a subscriber can only be stricter with themself. */
function outbound(
  round: RuleRound,
  own: Rule[],
  domain: Rule[],
  guarded: Judgement,
): Match | undefined {
  const actionFor = (match: Match): Action => actionOf(match, undefined).action
  const general = round.first(domain)
  const stands =
    general && (general.rule.then === 'allow' || !isHarsher(guarded.action, actionFor(general)))
  const chosen = round.first(own)
  const sofar = stands ? actionFor(general) : guarded.action
  if (chosen && isHarsher(actionFor(chosen), sofar)) return chosen
  return stands ? general : undefined
}

function actionOf(
  { rule, isHeld }: Match,
  facts: Facts | undefined,
): { action: Action; why: string } {
  const { then } = rule
  if (!facts && (then === 'challenge' || then === 'voicemail'))
    return { action: 'label', why: `; labelled, since an outbound call cannot get ${quote(then)}` }
  const hasPassed = facts?.challenge?.passedMs !== undefined && !facts.isReportedByCallee
  if (hasPassed && (then === 'challenge' || then === 'delay'))
    return { action: 'allow', why: '; let through, since the caller has passed a challenge' }
  if (isHeld)
    return { action: 'label', why: '; held at a label, since not everything could be checked' }
  return { action: then, why: '' }
}

/** The evidence keeps its points, and the rule adds what brings the score in line with its action. */
function pointsFor(action: Action, total: number): number {
  if (action === 'allow') return total > 0 ? -total : 0
  if (action === 'reject') return Math.max(0, 100 - total)
  return action === 'label' ? Math.max(0, LEAST_LABEL_SCORE - total) : 0
}

function isHarsher(one: Action, other: Action): boolean {
  return ACTIONS.indexOf(one) > ACTIONS.indexOf(other)
}
