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

interface Scored extends Finding {
  check: Check
  points: number
}

const RULING_POINTS = 100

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
    const found = CHECKS.flatMap((check) => this.#run(check, facts, call))
    // If it is not known whether this is an emergency, not even a block entry may stop the call.
    const mayRule = !facts.gaps.some(({ check }) => check === 'emergency')
    const ruler = mayRule ? found.find(({ ruling }) => ruling) : undefined
    if (ruler) {
      for (const each of found) each.points = each === ruler ? each.strength * RULING_POINTS : 0
    } else {
      capGroups(found)
      holdDoubtful(found, bands)
      holdWeak(found, facts.gaps.length > 0, bands)
    }
    const score = Math.max(0, Math.min(100, total(found)))
    const reasons = [
      ...found.map(({ check, points, detail }) => ({ check: check.name, points, detail })),
      ...facts.gaps.map(reasonForGap),
    ]
    return {
      action: ruler?.ruling ?? actionFor(bands, score),
      score,
      reasons,
      ruledBy: ruler?.check.name,
    }
  }

  /** Whether the call is allowed even if a group of checks, yet to report, gives its very worst. */
  isSafeFrom(group: keyof typeof GROUP_CAPS, call: Call, facts: Facts): boolean {
    const bands = this.bandsFor(call)
    return total(this.decide(call, facts, bands).reasons) + GROUP_CAPS[group] < firstBand(bands)
  }

  #run(check: Check, facts: Facts, call: Call): Scored[] {
    const finding = check.run(facts, call)
    if (!finding) return []
    const weight = this.settings.screening.weights[check.name] ?? check.weight
    return [{ ...finding, check, points: Math.round(finding.strength * weight) || 0 }]
  }
}

/** Takes points off what may not stop a call, until it is stopped no harder than by the rest. */
function holdWeak(found: Scored[], hasGaps: boolean, bands: Bands): void {
  const weak = found.filter(({ labelOnly, points }) => points > 0 && (labelOnly || hasGaps))
  const firm = total(found) - total(weak)
  const stop = nextStop(bands, firm)
  if (stop === undefined) return
  const held = rings(actionFor(bands, firm)) ? 'held at a label' : `held under ${stop}`
  const why = hasGaps ? 'not everything could be checked' : 'this alone may not stop a call'
  cut(weak, total(found) - (stop - 1), `${held}, since ${why}`)
}

function holdDoubtful(found: Scored[], bands: Bands): void {
  const stop = bands.challenge === undefined ? undefined : nextStop(bands, bands.challenge)
  const strong = found.filter(({ labelOnly, points }) => points < 0 || !labelOnly)
  const doubtful = strong.filter(({ isDoubtful, points }) => isDoubtful && points > 0)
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

function capGroups(found: Scored[]): void {
  const used = new Map<string, number>()
  for (const each of found) {
    const { group } = each.check
    if (group === undefined) continue
    const sign = Math.sign(each.points)
    const before = used.get(group + sign) ?? 0
    const size = Math.min(Math.abs(each.points), GROUP_CAPS[group] - before)
    each.points = sign * size || 0
    used.set(group + sign, before + size)
  }
}

function total(found: readonly { points: number }[]): number {
  return found.reduce((sum, { points }) => sum + points, 0)
}
