import { quote, VouchlineError } from '../../protocol/errors.js'
import { type Action, type Reason, rings } from '../../protocol/verdict.js'
import { actionFor, type Bands, firstBand, nextStop } from '../policy/bands.js'
import type { Settings } from '../setup/settings.js'
import type { Call } from './call.js'
import { type Check, type Finding, GROUP_CAPS } from './check.js'
import { CHECKS } from './checks/index.js'
import { type Facts, reasonForGap } from './facts.js'

export interface Judgement {
  action: Action
  score: number
  reasons: Reason[]
  /** The check or rule that settled the call, where the score's band did not. */
  ruledBy?: string | undefined
}

interface Scored extends Reason {
  group: Check['group']
  finding: Finding
}

const RULING_POINTS = 100

/** Copies of one shape, which are many times faster to go through. */
const ALL = CHECKS.map(({ name, weight, group, needsProfile, run }) => ({
  name,
  weight,
  group,
  needsProfile,
  run,
}))
const WITHOUT_PROFILE = ALL.filter(({ needsProfile }) => !needsProfile)

/** Refuses a weight for a check that has none. */
export function checkWeights({ screening }: Pick<Settings, 'screening'>): void {
  const weighted = CHECKS.filter(({ weight }) => weight > 0).map(({ name }) => name)
  const unknown = Object.keys(screening.weights).find((name) => !weighted.includes(name))
  if (unknown === undefined) return
  throw new VouchlineError(
    'invalid-settings',
    `screening.weights: ${quote(unknown)} is no check; choose from ${weighted.join(', ')}`,
  )
}

/** Checks, score and bands: the pure part of screening. It reads the settings on every call. */
export class Judge {
  constructor(
    private readonly settings: Pick<Settings, 'screening' | 'policy'>,
    private readonly bandsFor: (call: Call) => Bands = () => settings.policy.bands,
  ) {
    checkWeights(settings)
  }

  decide(call: Call, facts: Facts, bands = this.bandsFor(call)): Judgement {
    const found = this.#run(facts, call)
    // If it is not known whether this is an emergency, not even a block entry may stop the call.
    const mayRule = !facts.gaps.some(({ check }) => check === 'emergency')
    const ruler = mayRule ? found.find(({ finding }) => finding.ruling) : undefined
    if (ruler) {
      for (const each of found) each.points = 0
      ruler.points = ruler.finding.strength * RULING_POINTS
    } else {
      capGroups(found)
      // Below every band, there is nothing to hold back.
      if (actionFor(bands, total(found)) !== 'allow') {
        holdDoubtful(found, bands)
        holdWeak(found, facts.gaps.length > 0, bands)
      }
    }
    const score = Math.max(0, Math.min(100, total(found)))
    const reasons: Reason[] = []
    for (const { check, points, detail } of found) reasons.push({ check, points, detail })
    for (const gap of facts.gaps) reasons.push(reasonForGap(gap))
    const action = ruler?.finding.ruling ?? actionFor(bands, score)
    return { action, score, reasons, ruledBy: ruler?.check }
  }

  /** Whether the call is allowed even if a group of checks, yet to report, gives its very worst. */
  isSafeFrom(group: keyof typeof GROUP_CAPS, call: Call, facts: Facts): boolean {
    const bands = this.bandsFor(call)
    return total(this.decide(call, facts, bands).reasons) + GROUP_CAPS[group] < firstBand(bands)
  }

  #run(facts: Facts, call: Call): Scored[] {
    const found: Scored[] = []
    for (const { name, weight, group, run } of facts.conduct?.caller ? ALL : WITHOUT_PROFILE) {
      const finding = run(facts, call)
      if (!finding) continue
      const points = Math.round(
        finding.strength * (this.settings.screening.weights[name] ?? weight),
      )
      found.push({ check: name, points: points || 0, detail: finding.detail, group, finding })
    }
    return found
  }
}

/** Takes points off what may not stop a call, until it is stopped no harder than by the rest. */
function holdWeak(found: Scored[], hasGaps: boolean, bands: Bands): void {
  const weak = found.filter(({ finding, points }) => points > 0 && (finding.labelOnly || hasGaps))
  const firm = total(found) - total(weak)
  const stop = nextStop(bands, firm)
  if (stop === undefined) return
  const held = rings(actionFor(bands, firm)) ? 'held at a label' : `held under ${stop}`
  const why = hasGaps ? 'not everything could be checked' : 'this alone may not stop a call'
  cut(weak, total(found) - (stop - 1), `${held}, since ${why}`)
}

function holdDoubtful(found: Scored[], bands: Bands): void {
  const stop = bands.challenge === undefined ? undefined : nextStop(bands, bands.challenge)
  const strong = found.filter(({ finding, points }) => points < 0 || !finding.labelOnly)
  const doubtful = strong.filter(({ finding, points }) => finding.isDoubtful && points > 0)
  if (stop === undefined || total(strong) - total(doubtful) >= stop) return
  cut(
    doubtful,
    total(strong) - (stop - 1),
    'held at a challenge, since a person may call like this',
  )
}

/** Takes `excess` points off the last of the findings. */
function cut(found: Scored[], excess: number, why: string): void {
  let left = excess
  for (const each of found.toReversed()) {
    const points = Math.min(each.points, left)
    if (points <= 0) return
    each.points -= points
    each.detail += `; ${why}`
    left -= points
  }
}

/** Each finding gets what the earlier ones of its group and sign have left. */
function capGroups(found: Scored[]): void {
  for (const each of found) {
    if (each.group === undefined) continue
    const sign = Math.sign(each.points)
    let left: number = GROUP_CAPS[each.group]
    for (const earlier of found) {
      if (earlier === each) break
      if (earlier.group === each.group) left -= Math.max(0, sign * earlier.points)
    }
    each.points = sign * Math.min(Math.abs(each.points), left) || 0
  }
}

function total(found: readonly { points: number }[]): number {
  return found.reduce((sum, { points }) => sum + points, 0)
}
