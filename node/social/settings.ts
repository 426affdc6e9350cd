import { MOST_BUDGET, MOST_HOPS, SEARCH_METHODS } from '../../protocol/referral.js'
import { oneOf, section, whole, written } from '../setup/setting-types.js'

const fraction = (least: number, most: number): ReturnType<typeof whole> =>
  written(`a number from ${least} to ${most}`, (text) => {
    const number = /^\d*\.?\d+$/.test(text) ? Number(text) : Number.NaN
    return number >= least && number <= most ? number : undefined
  })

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
