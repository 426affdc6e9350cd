import type { Check } from '../check.js'

/**
 * A valid card proves who is calling, not that the call is wanted, so it earns little. A bad one
 * costs nothing: anyone on the way could have damaged it.
 */
export const scorecard: Check = {
  name: 'scorecard',
  weight: 5,
  run({ scorecard: card }) {
    if (!card) return undefined
    if ('refused' in card) return { strength: 0, detail: card.refused }
    return { strength: -1, detail: `${card.verified.issuer} signed for this caller and this call` }
  },
}
