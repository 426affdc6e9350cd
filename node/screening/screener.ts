import { covers } from '../../protocol/address.js'
import type { Identity, Verdict } from '../../protocol/verdict.js'
import type { CallLog, CallRecord } from '../history/call-log.js'
import type { CardIssuer } from '../identity/card-issuer.js'
import type { Call } from './call.js'
import { FactFinder, type FactSources } from './fact-finder.js'
import { reasonForGap } from './facts.js'
import { Inquiry } from './inquiry.js'
import { Judge, type Judgement } from './judge.js'

/** Beyond this many calls at once, more are let through unscreened. */
export const MOST_CALLS_AT_ONCE = 5000

export interface ScreenerParts extends FactSources {
  cardIssuer: CardIssuer
  callLog: CallLog
}

interface Decision extends Judgement {
  isVerified?: boolean
  headers?: Record<string, string>
  vouched?: CallRecord['vouched']
}

/** The one path from a call to its verdict. It never throws: in doubt, the call goes through. */
export class Screener {
  readonly #finder: FactFinder
  readonly #judge: Judge
  #underway = 0

  constructor(private readonly parts: ScreenerParts) {
    this.#finder = new FactFinder(parts)
    this.#judge = new Judge(parts.settings)
  }

  screen(call: Call): Promise<Verdict> {
    return this.#run(call, false)
  }

  /** The verdict that the call would get now. Nothing is recorded or used up. */
  explain(call: Call): Promise<Verdict> {
    return this.#run(call, true)
  }

  async #run(call: Call, isDryRun: boolean): Promise<Verdict> {
    const { settings, callLog, env } = this.parts
    const inquiry = new Inquiry(isDryRun, settings.screening.deadlineMs, env)
    const { vouched, isVerified, headers = {}, ...judgement } = await this.#decide(call, inquiry)
    const { direction, method, caller, callee, source, callId } = call
    const identity: Identity = isVerified
      ? 'verified'
      : caller.withheld
        ? 'anonymous'
        : 'unverified'
    const { action, score, reasons } = judgement
    const id = callLog.newId(inquiry.nowMs)
    const verdict = { id, action, score, caller: caller.address, callee, identity, reasons }
    if (!isDryRun) {
      const context = { timeMs: inquiry.nowMs, direction, method, source, callId, vouched }
      callLog.add({ ...verdict, ...context, withheld: caller.withheld })
      env.metrics.verdicts.inc({ direction, action })
    }
    return { ...verdict, headers }
  }

  async #decide(call: Call, inquiry: Inquiry): Promise<Decision> {
    this.#underway++
    try {
      if (!inquiry.isDryRun) this.#noteEmergency(call)
      if (this.#underway <= MOST_CALLS_AT_ONCE) {
        return await (call.direction === 'inbound'
          ? this.#inbound(call, inquiry)
          : this.#outbound(call, inquiry))
      }
      inquiry.miss('screening', 'the node is overloaded')
    } catch (error) {
      inquiry.fail('screening', error)
    } finally {
      this.#underway--
      inquiry.close()
    }
    return passed(inquiry)
  }

  async #inbound(call: Call, inquiry: Inquiry): Promise<Decision> {
    const facts = await this.#finder.about(call, inquiry)
    const judgement = this.#judge.decide(call, facts)
    const card =
      facts.scorecard && 'verified' in facts.scorecard ? facts.scorecard.verified : undefined
    return {
      ...judgement,
      isVerified: facts.isVerified,
      vouched: card && { domain: card.issuer, proof: card.proof },
      headers:
        judgement.action === 'label' ? labels(judgement.score, this.parts.settings.domain) : {},
    }
  }

  async #outbound({ caller, callee }: Call, inquiry: Inquiry): Promise<Decision> {
    const { emergencies, cardIssuer, shaken, settings } = this.parts
    // An emergency call waits for nothing, not even a signature.
    if (emergencies.isService(callee)) {
      return passed(inquiry, 'emergency', 'a call to an emergency service always passes')
    }
    const signing = await inquiry.wait('scorecard', cardIssuer.sign(caller, callee, inquiry.nowMs))
    const attested = inquiry.read('shaken', () => shaken.sign(caller, callee, inquiry.nowMs))
    const decision = passed(inquiry)
    const card = signing && 'headers' in signing ? signing.headers : undefined
    if (signing) {
      const detail =
        'unsigned' in signing ? `not signed: ${signing.unsigned}` : `signed by ${settings.domain}`
      decision.reasons.unshift({ check: 'scorecard', points: 0, detail })
    }
    if (attested) decision.reasons.push({ check: 'shaken', points: 0, detail: attested.detail })
    const headers = { ...card, ...attested?.headers }
    return { ...decision, isVerified: Object.keys(headers).length > 0, headers }
  }

  /** A call from a trunk can claim any caller, so it must not open a subscriber's line to all. */
  #noteEmergency({ direction, source, caller, callee }: Call): void {
    const { emergencies, settings } = this.parts
    if (!emergencies.isService(callee) || (direction === 'inbound' && source !== undefined)) return
    for (const address of caller.addresses) {
      if (covers(settings, address)) emergencies.noteCallFrom(address)
    }
  }
}

function passed({ gaps }: Inquiry, check?: string, detail = ''): Decision {
  const missed = gaps.map(reasonForGap)
  return {
    action: 'allow',
    score: 0,
    reasons: check ? [{ check, points: 0, detail }, ...missed] : missed,
  }
}

/** draft-wing-sipping-spam-score-02 §7, and draft-ietf-sipcore-callinfo-spam-04. */
function labels(score: number, domain: string): Record<string, string> {
  return {
    'Spam-Score': `${score} by ${domain}`,
    'Call-Info': `<data:,>;purpose=info;type=spam;confidence=${score};source=${domain}`,
  }
}
