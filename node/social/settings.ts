import { MOST_BUDGET, MOST_HOPS, SEARCH_METHODS } from '../../protocol/referral.js'
import { fraction, oneOf, section, whole } from '../setup/setting-types.js'

export const referralSettings = section({
  method: oneOf(SEARCH_METHODS).default('flood'),
  hops: whole(2, MOST_HOPS).default(3),
  decay: fraction(0.05, 0.95).default(0.6),
  budget: whole(1, MOST_BUDGET).default(300),
  whitelist: section({
    weight: fraction(0.05, 1).default(1),
    threshold: fraction(0.5, 0.99).default(0.6),
  }),
})
