import { ANONYMOUS } from '../../../protocol/address.js'
import { SECOND_MS } from '../../../protocol/time.js'
import { type Action, rings } from '../../../protocol/verdict.js'
import { CalleeBook } from './callees.js'
import {
  blankProfile,
  type CallerCount,
  type CallerProfile,
  counted,
  type PairProfile,
} from './caller-profile.js'
import { inARow } from './conduct.js'
import type { Counts } from './counts.js'
import { dialled } from './dialling-run.js'
import type { Norms } from './norms.js'
import { type Profiles, pairName } from './profiles.js'
import { countsOfTalk, talkEvidence } from './reception.js'
import {
  type Ending,
  isWrongNumber,
  nameOf,
  profileName,
  SAME_CALL_MS,
  type SeenCall,
  type Talk,
} from './seen-call.js'
import { observe } from './sequential-test.js'
import { isSignallingSpam } from './signalling.js'
import type { OutboundCount } from './spam-level.js'
import { TrunkBook } from './trunks.js'

/** The gap T of the prediction reputation */
const HURRIED_MS = 120 * SECOND_MS
export const SHORT_TALK_SECONDS = 10
const LONGEST_COUNTED_SECONDS = 600

/** Updates the profiles, in constant time, with each call and with what became of it. */
export class Learner {
  readonly #callees: CalleeBook
  readonly #trunks: TrunkBook

  constructor(
    private readonly profiles: Profiles,
    private readonly norms: Norms,
  ) {
    this.#trunks = new TrunkBook(profiles, norms)
    this.#callees = new CalleeBook(profiles.callees)
  }

  /** Gives what kind of call it was, unless it has been counted already. */
  attempt(call: SeenCall, action: Action): Counts<OutboundCount> | undefined {
    const hasRung = rings(action)
    const { callers, pairs } = this.profiles
    const { timeMs, callee } = call
    if (call.caller === ANONYMOUS) return undefined
    const name = nameOf(call)
    const known = callers.get(name)
    if (!known && call.direction === 'inbound') return this.#firstAttempt(name, call, action)
    const gapMs = Math.abs(timeMs - (known?.lastCallMs ?? -Infinity))
    if (known?.run?.callee === callee && gapMs < SAME_CALL_MS) return undefined

    const pair = known && pairs.get(pairName(name, callee))
    const atMs = Math.max(timeMs, pair?.atMs ?? 0)
    pairs.put(pairName(name, callee), { ...pair, atMs, calls: (pair?.calls ?? 0) + 1 })
    const added = pair ? { calls: 1 } : { calls: 1, callees: 1, hurried: +(gapMs < HURRIED_MS) }
    const profile = counted(known ?? blankProfile(timeMs), timeMs, added)
    const isFirst = known?.lastCallMs === undefined
    if (timeMs >= (known?.lastCallMs ?? -Infinity)) {
      profile.lastCallMs = timeMs
      profile.run = dialled(known?.run, callee)
      profile.stopped = inARow(known?.stopped, hasRung)
    }
    if (call.direction === 'outbound') {
      this.norms.add(timeMs, { outboundCalls: 1, outboundCallers: +isFirst })
      this.#callees.noteCalling(call.caller, timeMs)
    } else {
      this.#noteInbound(call, action, isFirst, !pair)
      profile.origin = isFirst
        ? this.#trunks.noteNewcomer(call, action)
        : this.#trunks.noteReturner(call, profile, hasRung)
    }
    callers.put(name, profile)
    return { calls: 1, strangers: +!pair, hurried: added.hurried ?? 0 }
  }

  #firstAttempt(name: string, call: SeenCall, action: Action): Counts<OutboundCount> {
    this.#noteInbound(call, action, true, true)
    const source = this.#trunks.noteNewcomer(call, action)?.source ?? null
    this.profiles.addFirstCall([name, call.timeMs, call.callee, source, rings(action) ? 0 : 1])
    return { calls: 1, strangers: 1, hurried: 0 }
  }

  #noteInbound(call: SeenCall, action: Action, isFirst: boolean, isStranger: boolean): void {
    const isAllowed = action === 'allow'
    this.norms.noteCall(call.timeMs, isFirst, isAllowed)
    if (isStranger && isAllowed) this.norms.noteCallee(this.profiles.callees.get(call.callee))
  }

  /** A subscriber's own call to an address speaks for that address. */
  received({ callee, timeMs }: SeenCall): void {
    const { callers } = this.profiles
    for (const kind of ['unverified', 'verified'] as const) {
      const name = profileName(kind, callee)
      const profile = callers.get(name) ?? (kind === 'unverified' && blankProfile(timeMs))
      if (profile) callers.put(name, counted(profile, timeMs, { received: 1 }))
    }
  }

  /** A proxy may also say "not found" of a phone that is only offline, or of a whole PBX. */
  clarify(call: SeenCall, ending: Ending | undefined): Ending | undefined {
    const isOffline = ending && isWrongNumber(ending) && this.#callees.wasInUse(call)
    return isOffline ? { kind: 'failure', status: 480 } : ending
  }

  /** `earlier` is a failure of another branch, which a talk overrules. */
  ending(call: SeenCall, ending: Ending, nowMs: number, earlier?: { wasWrong: boolean }): void {
    const { callers, pairs } = this.profiles
    const isWrong = isWrongNumber(ending)
    const level = call.direction === 'inbound' ? this.#callees.note(call, ending) : undefined
    const name = nameOf(call)
    const profile = callers.get(name)
    const pair = profile && pairs.get(pairName(name, call.callee))
    if (!profile || !pair) return

    const endings = (pair.endings ?? 0) + (earlier ? 0 : 1)
    const talk = ending.kind === 'talk' && !ending.isVoicemail ? ending : undefined
    const status = ending.kind === 'failure' ? ending.status : 200
    const added: Counts<CallerCount> = {
      ...(endings === 1 && !earlier && (isWrong ? { wrong: 1 } : { reached: 1 })),
      ...(endings === 1 && earlier?.wasWrong && { wrong: -1, reached: 1 }),
      // Friends make many short calls to each other, so only a pair's first talk judges the caller.
      ...(talk && !pair.talks && countsOfTalk(talk)),
      ...(talk && talkCounts(talk, pair, level)),
      ...(ending.kind === 'talk' && signallingCounts(ending)),
      ...(status === 402 && { paymentsAsked: 1 }),
    }
    const updated = counted(profile, call.timeMs, added)
    const talked = talk && {
      talks: (pair.talks ?? 0) + 1,
      seconds: (pair.seconds ?? 0) + talk.seconds,
    }
    pairs.put(pairName(name, call.callee), { ...pair, endings, ...talked })
    if (talk && call.direction === 'inbound') {
      const { means, bounds } = this.norms.durationTest(nowMs)
      updated.durationTest = observe(profile.durationTest, talk.seconds, means, bounds)
      if (pair.talks && pair.disowned === undefined)
        this.norms.add(call.timeMs, { wantedTalks: 1, wantedSeconds: cappedSeconds(talk) })
    }
    if (ending.kind === 'talk')
      updated.wasLopsided = isSignallingSpam(updated.month, false) || undefined
    this.#save(call, updated, !earlier)
    if (talk && call.direction === 'outbound' && talk.seconds >= SHORT_TALK_SECONDS)
      this.#returned(call)
  }

  /** The callee's report on this caller now stands, or no longer does. */
  report(call: SeenCall, ending: Ending | undefined, stands: boolean): void {
    const { callers, pairs } = this.profiles
    const name = nameOf(call)
    const profile = callers.get(name)
    const pair = profile && pairs.get(pairName(name, call.callee))
    if (!profile || !pair || stands === (pair.disowned !== undefined)) return
    const sign = stands ? 1 : -1
    const minutes = Math.min(pair.seconds ?? 0, LONGEST_COUNTED_SECONDS) / 60
    const isBorneOut = talkEvidence(profile.month) >= 0
    // The talk was counted once in the caller's favour, and now counts against them.
    const disowned = pair.disowned ?? minutes * (1 + this.#callees.credibility(call, isBorneOut))
    pairs.put(pairName(name, call.callee), { ...pair, disowned: stands ? disowned : undefined })
    const added = { reports: sign, disowned: sign * disowned }
    this.#save(call, counted(profile, call.timeMs, added), false)
    if (ending?.kind === 'talk' && !ending.isVoicemail)
      this.norms.add(call.timeMs, { spamTalks: sign, spamSeconds: sign * cappedSeconds(ending) })
  }

  #save(call: SeenCall, after: CallerProfile, isNewlyOver: boolean): void {
    const origin = this.#trunks.noteEvidence(call, after, isNewlyOver)
    this.profiles.callers.put(nameOf(call), { ...after, origin })
  }

  /** Both must have talked, or a caller could earn returns by ringing once and hanging up. */
  #returned({ caller: subscriber, callee: other, timeMs }: SeenCall): void {
    const { callers, pairs } = this.profiles
    for (const kind of ['unverified', 'verified'] as const) {
      const name = profileName(kind, other)
      const profile = callers.get(name)
      const pair = profile && pairs.get(pairName(name, subscriber))
      if (!profile || !pair?.talks || pair.isReturned) continue
      pairs.put(pairName(name, subscriber), { ...pair, isReturned: true })
      callers.put(name, counted(profile, timeMs, { returned: 1 }))
    }
  }
}

function cappedSeconds({ seconds }: Talk): number {
  return Math.min(seconds, LONGEST_COUNTED_SECONDS)
}

function talkCounts(
  talk: Talk,
  pair: PairProfile,
  level: 'brief' | 'lengthy' | undefined,
): Counts<CallerCount> {
  return {
    talks: 1,
    short: +(talk.seconds < SHORT_TALK_SECONDS),
    minutes: cappedSeconds(talk) / 60,
    partners: +!pair.talks,
    ...(level && { [level]: 1 }),
  }
}

function signallingCounts({ endedBy, isVoicemail, isReferred }: Talk): Counts<CallerCount> {
  if (endedBy === 'callee') return isVoicemail ? {} : { endedByCallee: 1 }
  if (endedBy === undefined) return {}
  return { endedByCaller: 1, voicemails: +isVoicemail, refers: +(isReferred && !isVoicemail) }
}
