import { GROUP_CAPS } from '../../../node/screening/check.js'
import { BEHAVIOUR_CHECKS } from '../../../node/screening/checks/behaviour/index.js'
import { CHECKS } from '../../../node/screening/checks/index.js'
import { generate } from './generate.js'
import { play } from './play.js'
import { SPAM } from './spam.js'

const BANDS = { label: 50, stop: 75 }
/** What each mistake costs. */
const COSTS = { spamUnflagged: 1, spamRang: 1, wantedFlagged: 12, wantedStopped: 60 }
/** The points over which a call goes from surely under a band to surely over it. */
const SOFTNESS = 4
/** Keeps a weight low unless the traffic argues for it. */
const SHRINKING = 1e-6

/**
 * Every method keeps a small say, as real traffic holds more kinds than the simulation. Where a
 * weight has a meaning of its own, such as a label for a caller over the limit, it is bounded so.
 */
const BOUNDS = {
  // The error budget decides what a campaign may do, so its weight only has to reach a challenge.
  campaign: [64, 64],
  'rate-limit': [30, 40],
  'refused-payments': [20, 20],
  'impossible-number': [15, 25],
  'unused-number': [3, 25],
  'sequential-dialling': [20, 40],
  'call-increase': [10, 29],
  callback: [10, 50],
}
const boundsOf = (name: string) => BOUNDS[name] ?? [3, 80]

interface Sample {
  isSpam: boolean
  /** Points from the checks that are not fitted. */
  firm: number
  weak: number
  /** For each behaviour check that spoke. A group has a slot for each sign. */
  found: { index: number; strength: number; slot: number; isWeak: boolean }[]
}

const NAMES = BEHAVIOUR_CHECKS.map(({ name }) => name)
const GROUPS = BEHAVIOUR_CHECKS.map(({ group, name }) => group ?? name)
const CAPS = GROUPS.map((group) => GROUP_CAPS[group] ?? Infinity)

/** Plays the seeds with these weights, and notes what each check found for each call. */
export async function sample(seeds: number[], weights: Record<string, number>) {
  const samples: Sample[] = []
  let findings = new Map()
  const runs = CHECKS.map((check) => check.run)
  CHECKS.forEach((check, index) => {
    check.run = (facts, call) => {
      const finding = runs[index](facts, call)
      if (finding) findings.set(check, finding)
      return finding
    }
  })
  for (const seed of seeds) {
    const [traffic] = generate(seed)
    // Many switches do not say who hung up, and some proxies name no trunk.
    for (const row of traffic.rows) {
      if (seed % 8 === 0) row.endedBy = undefined
      if (seed % 16 === 1 && row.class !== 'rotating') row.source = undefined
    }
    await play(traffic, {
      weights,
      each(row) {
        const one: Sample = {
          isSpam: SPAM.includes(row.class),
          firm: 0,
          weak: 0,
          found: [],
        }
        for (const [check, { strength, labelOnly }] of findings) {
          const index = NAMES.indexOf(check.name)
          const isWeak = !!labelOnly && strength > 0
          const slot = 2 * GROUPS.indexOf(GROUPS[index]) + +(strength < 0)
          if (index >= 0) one.found.push({ index, strength, slot, isWeak })
          else one[isWeak ? 'weak' : 'firm'] += strength * check.weight
        }
        if (one.found.length > 0) samples.push(one)
        findings = new Map()
      },
    })
  }
  CHECKS.forEach((check, index) => {
    check.run = runs[index]
  })
  return samples
}

const sums = new Float64Array(2 * NAMES.length)
const slope = (points: number) => 1 / (2 + 2 * Math.cosh(points / SOFTNESS)) / SOFTNESS

/** Adds one call's part to the gradient of a smooth count of mistakes. */
function addGradient(one: Sample, weights: number[], gradient: number[]) {
  let { firm, weak } = one
  sums.fill(0)
  for (const { index, strength, slot, isWeak } of one.found) {
    const before = Math.min(sums[slot], CAPS[index])
    sums[slot] += Math.abs(strength) * weights[index]
    const points = Math.sign(strength) * (Math.min(sums[slot], CAPS[index]) - before)
    if (isWeak) weak += points
    else firm += points
  }
  const [flagCost, stopCost] = one.isSpam
    ? [-COSTS.spamUnflagged, -COSTS.spamRang]
    : [COSTS.wantedFlagged, COSTS.wantedStopped]
  const flagging = flagCost * slope(firm + weak - BANDS.label + 0.5)
  const stopping = stopCost * slope(firm - BANDS.stop + 0.5)
  for (const { index, strength, slot, isWeak } of one.found)
    if (sums[slot] < CAPS[index]) gradient[index] += (flagging + (isWeak ? 0 : stopping)) * strength
}

/** Gradient descent with a step of its own for each weight. */
export function improve(samples: Sample[], start: Record<string, number>) {
  const weights = NAMES.map((name) => start[name])
  const steps = NAMES.map(() => 1)
  let last = NAMES.map(() => 0)
  for (let round = 0; round < 40; round++) {
    const gradient = weights.map((weight) => SHRINKING * samples.length * weight)
    for (const one of samples) addGradient(one, weights, gradient)
    NAMES.forEach((name, index) => {
      const [least, most] = boundsOf(name)
      steps[index] = Math.min(3, steps[index] * (gradient[index] * last[index] < 0 ? 0.5 : 1.2))
      const moved = weights[index] - Math.sign(gradient[index]) * steps[index]
      weights[index] = Math.max(least, Math.min(most, moved))
    })
    last = gradient
  }
  return Object.fromEntries(NAMES.map((name, index) => [name, Math.round(weights[index])]))
}
