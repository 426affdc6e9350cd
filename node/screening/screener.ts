import { covers, splitSubaddress } from '../../protocol/address.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallLog } from '../history/call-log.js'
import type { PolicyInForce } from '../policy/policies.js'
import { NONE } from '../policy/policy.js'
import { type Soon, when } from '../runtime/soon.js'
import type { AudioDesk } from '../stages/audio-desk.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { Call } from './call.js'
import { CHECKS } from './checks/index.js'
import type { Decision } from './decision.js'
import type { FactSources } from './fact-finder.js'
import { reasonForGap } from './facts.js'
import { InboundPath, labelFor } from './inbound-path.js'
import { Inquiry } from './inquiry.js'
import { continueCall } from './onward-step.js'
import { decideOutbound } from './outbound-path.js'
import { recordOf, verdictOf } from './outcome.js'

/** Beyond this many calls that wait for remote facts, more are let through unscreened. */
export const MOST_CALLS_AT_ONCE = 5000
export const OVERLOADED = 'the node is overloaded'

export interface ScreenerParts extends FactSources {
  callLog: CallLog
  audioDesk: AudioDesk
}

/** The one path from a call to its verdict. It never throws: in doubt, the call goes through. */
export class Screener {
  readonly #inbound: InboundPath
  #waiting = 0

  constructor(private readonly parts: ScreenerParts) {
    this.#inbound = new InboundPath(parts)
    parts.env.metrics.expectChecks(CHECKS.map(({ name }) => name))
  }

  screen(call: Call): Soon<Verdict> {
    return this.#run(call, false)
  }

  /** The verdict that the call would get now. Nothing is recorded or used up. */
  explain(call: Call): Soon<Verdict> {
    return this.#run(call, true)
  }

  /** A door turned away what may have been an outbound call, which the proxy will let through. */
  missedOutbound(): void {
    this.parts.identities.placedCalls.doubt()
  }

  #run(call: Call, isDryRun: boolean): Soon<Verdict> {
    const { settings, callLog, env } = this.parts
    const inquiry = new Inquiry(isDryRun, settings.screening.deadlineMs, env)
    const onward = inquiry.read('challenge', () => this.#continue(call, inquiry))
    if (onward) return onward
    const id = callLog.newId(inquiry.nowMs)
    return when(this.#decide(id, call, inquiry), (decision) => {
      const verdict = verdictOf(id, call, decision)
      inquiry.close()
      if (!isDryRun) this.#record(verdict, call, decision, inquiry)
      return verdict
    })
  }

  #record(verdict: Verdict, call: Call, decision: Decision, inquiry: Inquiry): void {
    const { callLog, behaviour, env } = this.parts
    const record = recordOf(verdict, call, decision, inquiry.nowMs)
    inquiry.read('call-log', () => callLog.add(record))
    inquiry.read('behaviour', () => behaviour.noteCall(record, call.headers.has('referred-by')))
    env.metrics.noteVerdict(call.direction, verdict, performance.now() - inquiry.startMs)
  }

  /** The rest of a challenged call has had its policy already. */
  #continue(call: Call, inquiry: Inquiry): Verdict | undefined {
    const onward = continueCall(this.parts, call, inquiry.isDryRun)
    if (onward?.action !== 'label') return onward && { ...onward, headers: {} }
    const policy = this.#policyFor(call, inquiry)
    return { ...onward, ...labelFor(call, onward.score, policy, this.parts.settings.domain) }
  }

  #decide(id: string, call: Call, inquiry: Inquiry): Soon<Decision> {
    const decision = inquiry.begin('screening', () => {
      if (!inquiry.isDryRun) this.#noteEmergency(call)
      if (this.#waiting >= MOST_CALLS_AT_ONCE) {
        inquiry.miss('screening', OVERLOADED)
        return { ...this.#letThrough(inquiry), unchecked: 'overload' as const }
      }
      const policy = this.#policyFor(call, inquiry)
      return call.direction === 'inbound'
        ? this.#inbound.decide(id, call, policy, inquiry)
        : decideOutbound(id, call, policy, inquiry, this.parts)
    })
    if (!(decision instanceof Promise)) return decision ?? this.#letThrough(inquiry)
    this.#waiting++
    return decision.then((late) => {
      this.#waiting--
      return late ?? this.#letThrough(inquiry)
    })
  }

  #letThrough({ gaps }: Inquiry): Decision {
    this.missedOutbound()
    return { action: 'allow', score: 0, reasons: gaps.map(reasonForGap) }
  }

  /**
   * A subscriber's policy is for the calls that they get, or it would free them of the outbound
   * guard. A policy that cannot be read may have forbidden to stop the call.
   */
  #policyFor({ direction, callee }: Call, inquiry: Inquiry): PolicyInForce {
    const { policies, settings } = this.parts
    const owner = direction === 'inbound' ? callee : DOMAIN_OWNER
    const policy = inquiry.read('policy', () => policies.inForce(owner, inquiry.nowMs))
    return policy ?? { ...settings.policy, neverReject: true, voicemail: NONE }
  }

  /** A call from a trunk can claim any caller, so it must not open a subscriber's line to all. */
  #noteEmergency({ direction, source, caller, callee }: Call): void {
    const { emergencies, settings } = this.parts
    if ((direction === 'inbound' && source !== undefined) || !emergencies.isService(callee)) return
    for (const address of caller.addresses) {
      const { base } = splitSubaddress(address, settings)
      if (covers(settings, base)) emergencies.noteCallFrom(base)
    }
  }
}
