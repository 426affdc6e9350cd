import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

export const SPAM_AT_MOST = 450
const LEAST_TALKS = 3.5

/** Equation 4. Each argument is a percentage: of long gaps, and of middling and long talks. */
export function predictionReputation(longGaps: number, middling: number, lengthy: number): number {
  return longGaps * (0.5 * middling + lengthy)
}

/** Hurried calls that are short for their callees (Bae, Lee and Kim). */
export const prediction = behaviourCheck({
  name: 'prediction',
  group: 'reception',
  needsProfile: true,
  run({ caller }) {
    const { calls = 0, hurried = 0, talks = 0, brief = 0, lengthy = 0 } = caller?.month ?? {}
    if (talks < LEAST_TALKS) return undefined
    const percent = (part: number, whole: number): number => 100 * ramp(part, 0, whole)
    const reputation = predictionReputation(
      100 - percent(hurried, calls - 1),
      percent(talks - brief - lengthy, talks),
      percent(lengthy, talks),
    )
    if (reputation > SPAM_AT_MOST) return undefined
    return {
      strength: 1 - (0.5 * reputation) / SPAM_AT_MOST,
      detail: `its calls come close together or end early: a reputation of ${Math.round(reputation)}, where ${SPAM_AT_MOST} or less is spam`,
    }
  },
})
