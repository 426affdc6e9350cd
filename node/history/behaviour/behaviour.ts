import { LRUCache } from 'lru-cache'
import { covers } from '../../../protocol/address.js'
import { HOUR_MS, isPostdated, SECOND_MS } from '../../../protocol/time.js'
import { rings } from '../../../protocol/verdict.js'
import { holding } from '../../runtime/cache-size.js'
import type { Chores } from '../../runtime/chores.js'
import type { PersonalData } from '../../runtime/personal-data.js'
import type { Lists } from '../../subscribers/lists.js'
import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import type { CallLog, CallRecord } from '../call-log.js'
import type { CallRow } from '../records/call-row.js'
import { counted, haveTalked, type PairProfile } from './caller-profile.js'
import { type Conduct, conductOf } from './conduct.js'
import { fading, SPANS_MS } from './counts.js'
import { GreyList, type GreyListParts } from './grey-list.js'
import { Learner } from './learner.js'
import { Norms } from './norms.js'
import { Profiles, pairName } from './profiles.js'
import {
  type Ending,
  endingOf,
  endingOfRow,
  inboundName,
  isDeclined,
  isWrongNumber,
  type Presented,
  type ProfileKind,
  profileName,
  type SeenCall,
  seenLive,
} from './seen-call.js'
import { describeCaller } from './views.js'

export interface BehaviourParts extends GreyListParts {
  chores: Chores
  callLog: CallLog
  lists: Lists
}

/** The "normal call time" of the outbound duration factor. */
const NORMAL_TALK_SECONDS = 20

/** How callers, trunks and subscribers have behaved. Everything is written behind. */
export class Behaviour implements PersonalData {
  readonly profiles: Profiles
  readonly greyList: GreyList
  readonly #norms: Norms
  readonly #learner: Learner
  /** Only where trunks have a rate limit. */
  readonly #sourceCalls = new LRUCache<string, { atMs: number; calls: number }>(holding(10_000))

  private constructor(private readonly parts: BehaviourParts) {
    this.profiles = new Profiles(parts.store, parts.env.now)
    this.greyList = new GreyList(parts)
    this.#norms = new Norms(
      parts.store.table('profile-norms'),
      parts.settings,
      parts.store.isShared,
      parts.env.now,
    )
    this.#learner = new Learner(this.profiles, this.#norms)
  }

  static async open(parts: BehaviourParts): Promise<Behaviour> {
    const behaviour = new Behaviour(parts)
    await behaviour.greyList.load()
    await behaviour.profiles.firstCalls.load()
    return behaviour
  }

  start(): void {
    const { store, chores, settings, env } = this.parts
    if (store.isShared) chores.every(SECOND_MS, 'sharing the norms', () => this.shareNorms())
    chores.sweep(6 * HOUR_MS, 'dropping idle profiles', async () => {
      const { keepDays, mostProfiles } = settings.behaviour
      await this.greyList.sweep()
      await this.profiles.sweep(env.now(), keepDays, mostProfiles)
    })
    // A flood of new numbers must not wait for that.
    chores.forDomain(20 * SECOND_MS, 'dropping first calls', () =>
      this.profiles.firstCalls.keepNewest(settings.behaviour.mostProfiles),
    )
    env.metrics.gauge(
      'throttled_subscribers',
      'Subscribers who are grey-listed or black-listed',
      () => this.greyList.all().filter(({ state }) => state !== 'exempt').length,
    )
  }

  /** On a shared store: pools what this process has counted with what the others have. */
  shareNorms(): void {
    this.#norms.share()
  }

  about(call: Omit<SeenCall, 'direction'>): Conduct | undefined {
    const { behaviour } = this.parts.settings
    if (!behaviour.enabled) return undefined
    const conduct = conductOf(call, this.profiles, this.#norms, behaviour)
    if (call.source !== undefined && behaviour.rateLimit.sourcePerHour > 0)
      conduct.sourceCalls = this.#callsFrom(call.source, call.timeMs)
    return conduct
  }

  /** Whether an address is within the domain, exactly on an allow list, or has been in touch. */
  knows(subscriber: string, other: string): boolean {
    const { lists, settings } = this.parts
    const pairOf = (kind: ProfileKind, caller: string, callee: string): PairProfile | undefined =>
      this.profiles.pairs.get(pairName(profileName(kind, caller), callee))
    return (
      covers(settings, other) ||
      [subscriber, DOMAIN_OWNER].some((owner) => lists.has({ owner, list: 'allow' }, other)) ||
      haveTalked(pairOf('outbound', subscriber, other)) ||
      (pairOf('unverified', other, subscriber) ?? pairOf('verified', other, subscriber)) !==
        undefined
    )
  }

  /** A call that a REFER set off is not the subscriber's own wish (MacIntosh and Vinokurov). */
  noteCall(record: CallRecord, isInduced = false): void {
    const call = this.#seen(record)
    if (!call || this.parts.store.isCongested) return
    const { direction, source, caller, timeMs } = call
    const attempt = this.#learner.attempt(call, record.action)
    if (direction === 'outbound') {
      if (rings(record.action) && !isInduced) this.#learner.received(call)
      if (attempt && !covers(this.parts.settings, call.callee))
        this.greyList.note(caller, timeMs, attempt, this.#timesTheMean(caller))
    } else if (source !== undefined && this.parts.settings.behaviour.rateLimit.sourcePerHour > 0) {
      this.#sourceCalls.set(source, { atMs: timeMs, calls: this.#callsFrom(source, timeMs) + 1 })
    }
  }

  /** Learns how a call ended: once, however often and in whatever order its events come. */
  noteOutcome(record: CallRecord): void {
    const { callLog, env } = this.parts
    const { learnt } = record
    const call = this.#seen(record)
    const ending = call && this.#learner.clarify(call, calleesEnding(record))
    if (!call || !ending || learnt === 'talk' || (learnt && ending.kind === 'failure')) return
    const isWrong = isWrongNumber(ending)
    callLog.amend(record, { learnt: isWrong ? 'wrong-number' : ending.kind })
    const earlier = learnt && { wasWrong: learnt === 'wrong-number' }
    this.#learner.ending(call, ending, env.now(), earlier)
    if (covers(this.parts.settings, call.callee) || call.direction === 'inbound') return
    if (earlier || isVoicemail(ending)) return
    const isShort = ending.kind === 'talk' && ending.seconds < NORMAL_TALK_SECONDS
    const added = {
      judged: +(isWrong || ending.kind === 'talk'),
      poor: +(isWrong || isShort),
      declined: +isDeclined(ending),
    }
    this.greyList.note(call.caller, env.now(), added, this.#timesTheMean(call.caller))
  }

  noteReport(record: CallRecord, stands: boolean): void {
    const call = this.#seen(record)
    if (call) this.#learner.report(call, calleesEnding(record), stands)
  }

  notePayment(caller: Presented, step: 'asked' | 'paid'): void {
    const name = inboundName(caller)
    const profile = this.profiles.callers.get(name)
    const added = step === 'asked' ? { paymentsAsked: 1 } : { paymentsMade: 1 }
    if (profile) this.profiles.callers.put(name, counted(profile, this.parts.env.now(), added))
  }

  /** Takes a past call into the profiles. It grey-lists nobody: that is for what happens now. */
  learn(row: CallRow): void {
    const { timeMs, direction, caller, callee, source, report } = row
    if (direction === 'outbound' && !covers(this.parts.settings, caller)) return
    const call = { timeMs, direction, caller, callee, source, withheld: false, isVerified: false }
    const ending = this.#learner.clarify(call, endingOfRow(row))
    this.#learner.attempt(call, 'allow')
    if (direction === 'outbound') this.#learner.received(call)
    if (ending) this.#learner.ending(call, ending, timeMs)
    if (report === 'spam' && direction === 'inbound') this.#learner.report(call, ending, true)
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const { profiles } = describeCaller(this.profiles, address, this.parts.env.now())
    const greyList = this.greyList.row(address)
    return { ...(profiles.length > 0 && { behaviour: profiles }), ...(greyList && { greyList }) }
  }

  async erasePerson(address: string): Promise<number> {
    const wasListed = this.greyList.of(address) !== undefined
    this.greyList.restore(address)
    const asCaller = await this.profiles.forgetCaller(address)
    return +wasListed + asCaller + (await this.profiles.forgetCallee(address))
  }

  #seen(record: CallRecord): SeenCall | undefined {
    const { settings } = this.parts
    return settings.behaviour.enabled ? seenLive(record, settings) : undefined
  }

  #callsFrom(source: string, nowMs: number): number {
    const held = this.#sourceCalls.get(source)
    if (!held || isPostdated(held.atMs, nowMs)) return 0
    return held.calls * fading(nowMs - held.atMs, SPANS_MS.hour)
  }

  /** A subscriber's calls, over the mean of the others'. */
  #timesTheMean(subscriber: string): number {
    const { outboundCalls = 0, outboundCallers = 0 } = this.#norms.month
    const own = this.profiles.callers.get(profileName('outbound', subscriber))?.month.calls ?? 0
    return own / Math.max(1, (outboundCalls - own) / Math.max(1, outboundCallers - 1))
  }
}

function isVoicemail(ending: Ending): boolean {
  return ending.kind === 'talk' && ending.isVoicemail
}

/** The end of a challenge, of a voicemail, or of a refusal by this node says nothing of the callee. */
function calleesEnding(record: CallRecord): Ending | undefined {
  const ending = endingOf(record)
  if (!ending || rings(record.action) || record.challenge?.result === 'passed') return ending
  // The proxy has let the call ring all the same.
  const hasRung = record.action === 'reject' && (ending.kind === 'talk' || isWrongNumber(ending))
  return hasRung ? ending : undefined
}
