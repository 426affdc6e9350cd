import { covers, splitSubaddress } from '../../protocol/address.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { CallLog } from '../history/call-log.js'
import { presentedName } from '../policy/labels.js'
import type { PolicyInForce } from '../policy/policies.js'
import { NONE } from '../policy/policy.js'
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

/** Beyond this many calls at once, more are let through unscreened. */
export const MOST_CALLS_AT_ONCE = 5000
const LONGEST_LOGGED_NAME = 100

export interface ScreenerParts extends FactSources {
  callLog: CallLog
  audioDesk: AudioDesk
}

/** The one path from a call to its verdict. It never throws: in doubt, the call goes through. */
export class Screener {
  readonly #inbound: InboundPath
  #underway = 0

  constructor(private readonly parts: ScreenerParts) {
    this.#inbound = new InboundPath(parts)
    parts.env.metrics.expectChecks(CHECKS.map(({ name }) => name))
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
    const startMs = performance.now()
    const { settings, callLog, env } = this.parts
    const inquiry = new Inquiry(isDryRun, settings.screening.deadlineMs, env)
    const onward = inquiry.read('challenge', () => this.#continue(call, inquiry))
    if (onward) return onward
    const id = callLog.newId(inquiry.nowMs)
    const decision = await this.#decide(id, call, inquiry)
    const { direction, method, caller, callee, source, callId } = call
    const { action, score, reasons, status, unmonitored, ruledBy, evidence } = decision
    const verdict = {
      id,
      action,
      score,
      caller: caller.address,
      callee,
      identity: decision.identity ?? (caller.withheld ? 'anonymous' : 'unverified'),
      reasons,
      ...(status && { status }),
      ...(unmonitored && { unmonitored }),
    }
    if (!isDryRun) {
      const context = { timeMs: inquiry.nowMs, direction, method, source, callId, ...evidence }
      const callerName = presentedName(call.headers)?.slice(0, LONGEST_LOGGED_NAME)
      const record = { ...verdict, ...context, withheld: caller.withheld, callerName, ruledBy }
      callLog.add(record)
      inquiry.read('behaviour', () =>
        this.parts.behaviour.noteCall(record, call.headers.has('referred-by')),
      )
      env.metrics.noteVerdict(direction, verdict, performance.now() - startMs)
    }
    const { headers = {}, scorecard, redirect, displayName } = decision
    return {
      ...verdict,
      headers,
      ...(scorecard && { scorecard }),
      ...(redirect && { redirect }),
      ...(displayName && { displayName }),
    }
  }

  /** The rest of a challenged call has had its policy already. */
  #continue(call: Call, inquiry: Inquiry): Verdict | undefined {
    const onward = continueCall(this.parts, call, inquiry.isDryRun)
    if (onward?.action !== 'label') return onward && { ...onward, headers: {} }
    const policy = this.#policyFor(call, inquiry)
    return { ...onward, ...labelFor(call, onward.score, policy, this.parts.settings.domain) }
  }

  async #decide(id: string, call: Call, inquiry: Inquiry): Promise<Decision> {
    this.#underway++
    try {
      if (!inquiry.isDryRun) this.#noteEmergency(call)
      if (this.#underway <= MOST_CALLS_AT_ONCE) {
        const policy = this.#policyFor(call, inquiry)
        return await (call.direction === 'inbound'
          ? this.#inbound.decide(id, call, policy, inquiry)
          : decideOutbound(id, call, policy, inquiry, this.parts))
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
    if (!emergencies.isService(callee) || (direction === 'inbound' && source !== undefined)) return
    for (const address of caller.addresses) {
      const { base } = splitSubaddress(address, settings)
      if (covers(settings, base)) emergencies.noteCallFrom(base)
    }
  }
}
