import { rings, type Verdict } from '../../protocol/verdict.js'
import { summarize } from '../identity/appraisal.js'
import { labelledName, labels, spamScore } from '../policy/labels.js'
import type { PolicyInForce } from '../policy/policies.js'
import { NONE } from '../policy/policy.js'
import { type Soon, when } from '../runtime/soon.js'
import type { Call } from './call.js'
import type { Decision } from './decision.js'
import { FactFinder, type FactSources } from './fact-finder.js'
import { type Facts, provenBy } from './facts.js'
import type { Inquiry } from './inquiry.js'
import { Judge, type Judgement } from './judge.js'
import {
  anonymityStatus,
  explainBand,
  instead,
  monitored,
  neverReject,
  toVoicemail,
  treatWithheld,
} from './policy-step.js'
import { applyRules } from './rule-step.js'
import { runStage } from './stage-step.js'

/** Decides a call to a subscriber: facts, score, policy, rules, modes, and what the action needs. */
export class InboundPath {
  readonly #finder: FactFinder
  readonly #judge: Judge

  constructor(private readonly parts: FactSources) {
    const { settings, policies, env } = parts
    this.#judge = new Judge(settings, ({ callee }) => policies.inForce(callee, env.now()).bands)
    this.#finder = new FactFinder(parts, this.#judge)
  }

  decide(id: string, call: Call, policy: PolicyInForce, inquiry: Inquiry): Soon<Decision> {
    return when(this.#finder.about(call, inquiry), (facts) =>
      this.#decideOn(facts, id, call, policy, inquiry),
    )
  }

  #decideOn(
    facts: Facts,
    id: string,
    call: Call,
    policy: PolicyInForce,
    inquiry: Inquiry,
  ): Decision {
    const judged = this.#judgeCall(call, facts, policy, inquiry)
    let decision = neverReject(this.#stage(id, judged, call, facts, policy, inquiry), call, policy)
    if (decision.action === 'voicemail')
      decision = toVoicemail(decision, call, policy, this.parts.settings.domain)

    const card = provenBy(facts)?.card
    const isWelcome = decision.action === 'allow' && !inquiry.isDryRun && !call.caller.withheld
    if (card?.isDeviceBound && isWelcome)
      this.parts.identities.assessments.announce(card, call.caller.address)
    if (policy.monitor) decision = monitored(decision)
    else this.#dress(id, decision, call, facts, policy)
    decision.identity = facts.isVerified ? 'verified' : facts.isSpoofed ? 'spoofed' : undefined
    decision.scorecard = card && facts.appraisal && summarize(card, facts.appraisal)
    decision.evidence = evidenceOf(facts)
    return decision
  }

  #judgeCall(call: Call, facts: Facts, policy: PolicyInForce, inquiry: Inquiry): Judgement {
    const judged = this.#judge.decide(call, facts, policy.bands)
    if (facts.emergency) return judged
    const treated = treatWithheld(explainBand(judged, policy), call, facts, policy)
    const ruled = applyRules(this.parts.rules, call, facts, treated, inquiry)
    return rings(ruled.action) || !facts.gaps.some(({ check }) => check === 'emergency')
      ? ruled
      : instead('label', ruled, 'this may be an emergency call-back, so it is only labelled')
  }

  #stage(
    id: string,
    judged: Judgement,
    call: Call,
    facts: Facts,
    policy: PolicyInForce,
    inquiry: Inquiry,
  ): Decision {
    const { action, score, reasons } = judged
    if (action !== 'challenge' && action !== 'delay') return judged
    // A stage that is only monitored must not ask the callee, hold a stake or start a wait.
    const asking = policy.monitor ? inquiry.asDryRun() : inquiry
    const asked = { id, action, score, mustRing: policy.neverReject }
    const staged = runStage(this.parts.stages, asked, call, facts, asking)
    return { ...judged, ...staged, reasons: [...reasons, ...staged.reasons] }
  }

  /** Adds the status and headers that go with the action. */
  #dress(id: string, decision: Decision, call: Call, facts: Facts, policy: PolicyInForce): void {
    const { settings, redress } = this.parts
    const { action, score, headers } = decision
    if (action === 'label') {
      const label = labelFor(call, score, policy, settings.domain, facts.isSpoofed)
      decision.displayName = label.displayName
      decision.headers = headers ? { ...headers, ...label.headers } : label.headers
    } else if (action === 'voicemail') {
      decision.headers = { ...headers, ...spamScore(score, settings.domain) }
    } else if (action === 'reject') {
      // A switch that tries its next route after a 404 or 503 may do so after a 433 too.
      const status = settings.sip.passStatus === 302 ? anonymityStatus(decision, call) : undefined
      Object.assign(decision, status ? { status } : redress.refusal(id, 'inbound'))
    }
  }
}

export function labelFor(
  call: Call,
  score: number,
  { prefix }: PolicyInForce,
  domain: string,
  isSpoofed = false,
): Pick<Verdict, 'headers' | 'displayName'> {
  return {
    headers: labels(score, domain, isSpoofed),
    displayName: prefix === NONE ? undefined : labelledName(prefix, call.caller, call.headers),
  }
}

function evidenceOf(facts: Facts): NonNullable<Decision['evidence']> {
  const proven = provenBy(facts)
  const signer = facts.shaken?.signer
  const attested = facts.shaken?.isVerified ?? false
  return {
    vouched: proven && {
      domain: proven.verified.issuer,
      proof: proven.verified.proof,
      card: proven.card?.isDeviceBound ? proven.card.card : undefined,
    },
    relation: facts.relation?.id,
    referral: facts.social?.referral && { via: facts.social.referral.via },
    shaken: signer === undefined ? undefined : { signer, attested },
  }
}
