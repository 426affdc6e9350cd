import { BEST_SCORE } from '../../../protocol/scorecard/catalogue.js'
import { oneDecimal } from '../../identity/appraisal.js'
import type { Check } from '../check.js'

/**
 * A valid card proves who is calling, not that the call is wanted, so even the best earns little.
 * A bad one costs nothing: anyone on the way could have damaged it.
 */
export const scorecard: Check = {
  name: 'scorecard',
  weight: 15,
  run({ scorecard: fact, appraisal }) {
    if (!fact) return undefined
    if ('refused' in fact) return { strength: 0, detail: fact.refused }
    const signed = `${fact.verified.issuer} signed for this caller and this call`
    if (!fact.card || !appraisal)
      return { strength: 0, detail: `${signed}; its card could not be fetched` }
    const { total, weightedTotal, networkScore } = appraisal
    const worth = `its claims total ${oneDecimal(total)} (${fact.card.method}), worth ${oneDecimal(weightedTotal)} at a network score of ${Math.round(100 * networkScore)}`
    return {
      strength: -weightedTotal / BEST_SCORE,
      detail: [signed, worth, ...fact.card.dropped.slice(0, 3)].join('; '),
    }
  },
}
