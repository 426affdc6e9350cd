import { ANONYMOUS, covers } from '../../protocol/address.js'
import { CATCH_UP_MS, type Siblings } from '../cluster/siblings.js'
import type { CallEvent, CallLog, CallRecord } from '../history/call-log.js'
import { type ReportReceipt, WANTED_AFTER_SECONDS } from '../reputation/opinions.js'
import type { Environment } from '../runtime/environment.js'
import { LONG_TALK_SECONDS } from '../social/acquaintances.js'
import type { Store } from '../store/store.js'
import type { FactSources } from './fact-finder.js'

export interface FeedbackParts
  extends Pick<
    FactSources,
    | 'settings'
    | 'opinions'
    | 'identities'
    | 'relations'
    | 'social'
    | 'behaviour'
    | 'rules'
    | 'redress'
    | 'stages'
    | 'challengeResults'
  > {
  callLog: CallLog
  store: Store
  env: Environment
  siblings: Siblings
}

/** Takes what became of a call to everything that learns from it. */
export class Feedback {
  constructor(private readonly parts: FeedbackParts) {}

  /** Gives whether the call is one that this node screened. */
  async noteEvent(event: CallEvent): Promise<boolean> {
    const { callLog, siblings } = this.parts
    let calls = callLog.note(event)
    // The call may be at another process, which has yet to write it.
    const catchingUp = this.#mayLackCalls(calls) && siblings.catchUp()
    if (catchingUp) calls = await catchingUp.then(() => callLog.note(event))
    for (const call of calls) {
      if (call.direction === 'inbound' && !isVoicemail(call)) this.#noteInbound(call)
      this.#noteTalking(call)
      this.parts.rules.noteOutcome(call)
      this.parts.behaviour.noteOutcome(this.#latest(call))
    }
    const unwanted = calls.find((call) => this.parts.redress.reviews.isNewUnwanted(call, event))
    if (unwanted) await this.report(unwanted, true, '607')
    return calls.length > 0
  }

  /** The callee's word that a call was spam, or that it was wanted. */
  report(
    call: CallRecord,
    spam: boolean,
    via: 'report' | '607' = 'report',
  ): Promise<ReportReceipt> {
    return this.parts.store.update(() => this.#report(this.#latest(call), spam, via))
  }

  withdraw(call: CallRecord): Promise<ReportReceipt> {
    return this.parts.store.update(() => this.#withdraw(this.#latest(call)))
  }

  /** A call between two subscribers has two records, which two processes may have made. */
  #mayLackCalls([call, other]: CallRecord[]): boolean {
    const { settings, env } = this.parts
    if (!call || other) return !call
    const isInternal = covers(settings, call.caller) && covers(settings, call.callee)
    return isInternal && env.now() - call.timeMs < CATCH_UP_MS
  }

  #latest(call: CallRecord): CallRecord {
    return this.parts.callLog.get(call.id) ?? call
  }

  #report(call: CallRecord, spam: boolean, via: 'report' | '607'): ReportReceipt {
    const { opinions, relations, social, behaviour, challengeResults } = this.parts
    if (call.direction === 'inbound') {
      this.#judgeReferrers(call, spam ? -1 : 1)
      if (spam && call.relation) relations.noteSpam(call.relation, call)
      // A change in the list of learnt contacts would give away who a withheld caller is.
      if (spam && !call.withheld) {
        social.acquaintances.doubt(call.callee, call.caller, call.identity === 'verified')
        challengeResults.doubt(call.callee, call.caller, call.identity === 'verified')
      }
      behaviour.noteReport(call, spam)
      if (spam) this.parts.redress.reviews.noteReport(call, via)
      else this.parts.redress.reviews.noteWithdrawal(call)
    }
    this.parts.stages.stakes.noteReport(call, spam)
    return opinions.report(call, spam)
  }

  #withdraw(call: CallRecord): ReportReceipt {
    this.parts.redress.reviews.noteWithdrawal(call)
    if (call.referral?.outcome === -1) this.#judgeReferrers(call, 0)
    if (call.direction === 'inbound') this.parts.behaviour.noteReport(call, false)
    this.parts.stages.stakes.noteReport(call, false)
    return this.parts.opinions.withdraw(call)
  }

  #noteInbound(call: CallRecord): void {
    const { opinions, social } = this.parts
    const { caller, callee, identity, timeMs, outcome } = call
    const seconds = outcome?.durationSeconds ?? 0
    opinions.noteOutcome(call)
    if (seconds >= WANTED_AFTER_SECONDS && !call.referral?.outcome) this.#judgeReferrers(call, 1)
    // A subscriber can list their learnt contacts, so a withheld number never becomes one.
    const isLearnable = !call.withheld && caller !== ANONYMOUS && identity !== 'spoofed'
    if (
      seconds >= LONG_TALK_SECONDS &&
      isLearnable &&
      !opinions.hasReported(callee, caller, 'unverified')
    ) {
      social.acquaintances.learn(callee, caller, {
        how: 'talked',
        sinceMs: timeMs,
        needsProof: identity === 'verified',
      })
    }
  }

  /** Whoever is in a call may transfer it, and so appear as the caller of one that was never placed. */
  #noteTalking({ id, direction, caller, callee, outcome }: CallRecord): void {
    const { identities, settings } = this.parts
    const subscriber = direction === 'outbound' ? caller : callee
    if (outcome?.answeredMs === undefined || !covers(settings, subscriber)) return
    identities.placedCalls.noteTalking(subscriber, id, outcome.durationSeconds === undefined)
  }

  /** Each call moves its referrers by one step in all, however often its outcome is revised. */
  #judgeReferrers(call: CallRecord, outcome: -1 | 0 | 1): void {
    const { social, callLog } = this.parts
    const { referral } = call
    if (!referral || outcome === (referral.outcome ?? 0)) return
    social.judgeReferrers(call.callee, referral.via, outcome - (referral.outcome ?? 0))
    callLog.amend(call, { referral: { ...referral, outcome } })
  }
}

/** A long message left in a mailbox does not make the caller wanted. */
function isVoicemail({ action, outcome }: CallRecord): boolean {
  return action === 'voicemail' || outcome?.voicemail === true
}
