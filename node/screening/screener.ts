import { covers, splitSubaddress } from '../../protocol/address.js'
import type { Identity, ScorecardSummary, Verdict } from '../../protocol/verdict.js'
import type { CallLog, CallRecord } from '../history/call-log.js'
import { summarize } from '../identity/appraisal.js'
import type { Call } from './call.js'
import { FactFinder, type FactSources } from './fact-finder.js'
import { type Facts, provenBy, reasonForGap } from './facts.js'
import { Inquiry } from './inquiry.js'
import { Judge, type Judgement } from './judge.js'
import { signOutbound } from './outbound.js'
import { guardOutbound } from './outbound-guard.js'
import { applyRules } from './rule-step.js'
import { runStage } from './stage-step.js'

/** Beyond this many calls at once, more are let through unscreened. */
export const MOST_CALLS_AT_ONCE = 5000

export interface ScreenerParts extends FactSources {
  callLog: CallLog
}

interface Decision extends Judgement {
  /** Where it is proven, one way or the other. */
  identity?: Identity | undefined
  headers?: Record<string, string>
  redirect?: string | undefined
  status?: number | undefined
  scorecard?: ScorecardSummary | undefined
  /** What a later report on the call will rest on. */
  evidence?: Pick<CallRecord, 'vouched' | 'shaken' | 'relation' | 'referral'>
}

/** The one path from a call to its verdict. It never throws: in doubt, the call goes through. */
export class Screener {
  readonly #finder: FactFinder
  readonly #judge: Judge
  #underway = 0

  constructor(private readonly parts: ScreenerParts) {
    this.#judge = new Judge(parts.settings)
    this.#finder = new FactFinder(parts, this.#judge)
  }

  screen(call: Call): Promise<Verdict> {
    return this.#run(call, false)
  }

  /** The verdict that the call would get now. Nothing is recorded or used up. */
  explain(call: Call): Promise<Verdict> {
    return this.#run(call, true)
  }

  /** A door turned away what may have been an outbound call, which the proxy will let through. */
  missedOutbound(): void {
    this.parts.identities.placedCalls.doubt()
  }

  async #run(call: Call, isDryRun: boolean): Promise<Verdict> {
    const { settings, callLog, env } = this.parts
    const inquiry = new Inquiry(isDryRun, settings.screening.deadlineMs, env)
    const id = callLog.newId(inquiry.nowMs)
    const decision = await this.#decide(id, call, inquiry)
    const { direction, method, caller, callee, source, callId } = call
    const { action, score, reasons, headers = {}, scorecard, evidence, redirect, status } = decision
    const identity = decision.identity ?? (caller.withheld ? 'anonymous' : 'unverified')
    const verdict = { id, action, score, caller: caller.address, callee, identity, reasons }
    if (!isDryRun) {
      const context = { timeMs: inquiry.nowMs, direction, method, source, callId, ...evidence }
      const record = { ...verdict, ...context, withheld: caller.withheld }
      callLog.add(record)
      inquiry.read('behaviour', () => this.parts.behaviour.noteCall(record))
      env.metrics.verdicts.inc({ direction, action })
    }
    return {
      ...verdict,
      headers,
      ...(scorecard && { scorecard }),
      ...(redirect && { redirect }),
      ...(status && { status }),
    }
  }

  async #decide(id: string, call: Call, inquiry: Inquiry): Promise<Decision> {
    this.#underway++
    try {
      if (!inquiry.isDryRun) this.#noteEmergency(call)
      if (this.#underway <= MOST_CALLS_AT_ONCE) {
        return await (call.direction === 'inbound'
          ? this.#inbound(id, call, inquiry)
          : this.#outbound(call, inquiry))
      }
      inquiry.miss('screening', 'the node is overloaded')
    } catch (error) {
      inquiry.fail('screening', error)
    } finally {
      this.#underway--
      inquiry.close()
    }
    this.missedOutbound()
    return { action: 'allow', score: 0, reasons: inquiry.gaps.map(reasonForGap) }
  }

  async #inbound(id: string, call: Call, inquiry: Inquiry): Promise<Decision> {
    const { settings, identities } = this.parts
    const facts = await this.#finder.about(call, inquiry)
    const ruled = applyRules(
      this.parts.rules,
      call,
      facts,
      this.#judge.decide(call, facts),
      inquiry,
    )
    const { action, score } = ruled
    const staged =
      action === 'challenge' || action === 'delay'
        ? await runStage(this.parts.stages, { id, action, score }, call, facts, inquiry)
        : undefined
    const judgement = {
      ...ruled,
      ...staged,
      reasons: [...ruled.reasons, ...(staged?.reasons ?? [])],
    }
    const card = provenBy(facts)?.card
    if (
      card?.isDeviceBound &&
      judgement.action === 'allow' &&
      !inquiry.isDryRun &&
      !call.caller.withheld
    ) {
      identities.assessments.announce(card, call.caller.address)
    }
    return {
      ...judgement,
      identity: facts.isVerified ? 'verified' : facts.isSpoofed ? 'spoofed' : undefined,
      headers:
        judgement.action === 'label'
          ? labels(judgement.score, settings.domain)
          : (staged?.headers ?? {}),
      scorecard: card && facts.appraisal && summarize(card, facts.appraisal),
      evidence: evidenceOf(facts),
    }
  }

  async #outbound(call: Call, inquiry: Inquiry): Promise<Decision> {
    const guarded = guardOutbound(this.parts.behaviour, call, inquiry)
    const judgement = applyRules(this.parts.rules, call, undefined, guarded, inquiry)
    if (judgement.action === 'reject') return judgement
    const { headers, reasons } = await signOutbound(call, inquiry, this.parts)
    const identity = Object.keys(headers).length > 0 ? 'verified' : undefined
    return {
      ...judgement,
      reasons: [...judgement.reasons, ...reasons, ...inquiry.gaps.map(reasonForGap)],
      identity,
      headers,
    }
  }

  /** A call from a trunk can claim any caller, so it must not open a subscriber's line to all. */
  #noteEmergency({ direction, source, caller, callee }: Call): void {
    const { emergencies, settings } = this.parts
    if (!emergencies.isService(callee) || (direction === 'inbound' && source !== undefined)) return
    for (const address of caller.addresses) {
      const { base } = splitSubaddress(address, settings)
      if (covers(settings, base)) emergencies.noteCallFrom(base)
    }
  }
}

function evidenceOf(facts: Facts): Decision['evidence'] {
  const { verified, card } = provenBy(facts) ?? {}
  const { signer, isVerified: attested = false } = facts.shaken ?? {}
  return {
    vouched: verified && {
      domain: verified.issuer,
      proof: verified.proof,
      card: card?.isDeviceBound ? card.card : undefined,
    },
    relation: facts.relation?.id,
    referral: facts.social?.referral && { via: facts.social.referral.via },
    shaken: signer === undefined ? undefined : { signer, attested },
  }
}

/** draft-wing-sipping-spam-score-02 §7, and draft-ietf-sipcore-callinfo-spam-04. */
function labels(score: number, domain: string): Record<string, string> {
  return {
    'Spam-Score': `${score} by ${domain}`,
    'Call-Info': `<data:,>;purpose=info;type=spam;confidence=${score};source=${domain}`,
  }
}
