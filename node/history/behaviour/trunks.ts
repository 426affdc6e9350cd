import { type Action, rings } from '../../../protocol/verdict.js'
import type { CallerProfile } from './caller-profile.js'
import { inARow, isYoung } from './conduct.js'
import { riskOf } from './error-budget.js'
import type { Norms } from './norms.js'
import type { Profiles } from './profiles.js'
import { allEvidence, heardCalls } from './reception.js'
import { type SeenCall, sourceName } from './seen-call.js'
import {
  blankSource,
  campaignOn,
  surgeAt,
  withEnding,
  withNewcomer,
  withNumber,
  withStage,
} from './source-profile.js'
import { campaignShare } from './surge.js'

type Origin = CallerProfile['origin']

/** What each trunk learns from the numbers that first came by it. Each method gives the caller's tie to it. */
export class TrunkBook {
  constructor(
    private readonly profiles: Profiles,
    private readonly norms: Norms,
  ) {}

  noteNewcomer(call: SeenCall, action: Action): Origin {
    if (call.source === undefined) return undefined
    const { sources, callees } = this.profiles
    const { timeMs } = call
    const name = sourceName(call.source, call.isVerified)
    const before = sources.get(name) ?? blankSource(timeMs)
    const surge = surgeAt(before, timeMs, this.norms.rhythmAt(timeMs))
    const hasRung = rings(action)
    sources.put(name, withNewcomer(before, call, surge, hasRung, inARow(before.stopped, hasRung)))

    const share = timeMs < before.atMs ? 0 : campaignShare(surge)
    this.norms.noteNewcomer(timeMs, 1 - share)
    if (action !== 'allow' && share > 0.5) {
      const ratio = this.norms.unusedRatio(callees.get(call.callee))
      const risk = riskOf(campaignOn(before, surge, timeMs).share, ratio)
      this.norms.add(timeMs, { riskFlagged: risk, riskStopped: hasRung ? 0 : risk })
    }
    return { source: name, evidence: 0, counted: 0 }
  }

  /** For each call after a number's first. */
  noteReturner({ timeMs }: SeenCall, caller: CallerProfile, hasRung: boolean): Origin {
    const { origin, month, hour } = caller
    if (!origin || origin.stage === 'hopped' || !isYoung(caller, timeMs)) return origin
    const isDue = origin.stage ? !hasRung && allEvidence(month) > 0 : (hour.callees ?? 0) > 1.4
    const source = isDue && this.profiles.sources.get(origin.source)
    if (!source) return origin
    const stage = origin.stage ? 'hopped' : 'rushed'
    this.profiles.sources.put(origin.source, withStage(source, stage, timeMs))
    return { ...origin, stage }
  }

  /** After an ending or a report has changed a caller's profile. */
  noteEvidence(call: SeenCall, caller: CallerProfile, isNewlyOver: boolean): Origin {
    const { origin, month, sinceMs } = caller
    let source = origin && this.profiles.sources.get(origin.source)
    // A report alone, with nothing heard of the call, says nothing about a trunk.
    if (!origin || !source || (month.reports && heardCalls(month) === 0)) return origin
    const evidence = allEvidence(month)
    if (call.timeMs === sinceMs)
      source = withEnding(source, call.timeMs, evidence - origin.evidence, isNewlyOver)
    // A campaign of one-call numbers is judged while it lasts, and leaves no cloud over its trunk.
    const counted = (month.callees ?? 0) > 1.5 ? evidence : Math.min(0, evidence)
    this.profiles.sources.put(origin.source, withNumber(source, origin.counted, counted))
    return { ...origin, evidence, counted }
  }
}
