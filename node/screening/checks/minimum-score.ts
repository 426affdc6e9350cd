import { CATEGORIES } from '../../../protocol/scorecard/catalogue.js'
import type { Check } from '../check.js'

/** A callee or the domain may demand a least score in each category (Schmidt et al., §III). */
export const minimumScore: Check = {
  name: 'minimum-score',
  weight: 60,
  run({ demand, appraisal, scorecard, origin, gaps }) {
    // A card that could not be fetched might have met the demand.
    const isUnseen = !appraisal && scorecard !== undefined && 'verified' in scorecard
    if (!demand || isUnseen || (!appraisal && !demand.withoutCard)) return undefined
    const shortfalls = CATEGORIES.flatMap((category) => {
      const [least = 0, shown = 0] = [demand.minimum[category], appraisal?.categories[category]]
      return shown < least - 1e-9
        ? [`${category} ${least}, and the call shows ${Math.floor(shown * 10) / 10}`]
        : []
    })
    if (shortfalls.length === 0) return undefined
    const detail = `the ${demand.isOwn ? 'callee' : 'domain'} demands ${shortfalls.join('; ')}`
    const isInDoubt = gaps.length > 0 || origin?.answer === 'unknown'
    const mayReject = demand.otherwise === 'reject' && !isInDoubt
    return mayReject
      ? { strength: 1, ruling: 'reject', detail }
      : { strength: 1, labelOnly: true, detail }
  },
}
