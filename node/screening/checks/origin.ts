import type { Check } from '../check.js'

/** What the caller's home node says about a call that came without a valid scorecard. */
export const origin: Check = {
  name: 'origin',
  weight: 5,
  run({ origin: fact, home, isSpoofed, isVerified }) {
    if (!fact || !home) return undefined
    if (fact.answer === 'placed')
      return { strength: 0, detail: `${home.domain} confirms that it placed this call` }
    if (fact.answer === 'unknown')
      return { strength: 0, detail: `${home.domain} cannot say whether it placed this call` }
    const denial = `${home.domain} did not place this call`
    if (isSpoofed)
      return {
        strength: 1,
        ruling: 'reject',
        detail: `spoofed: ${denial}, and it signs all its calls`,
      }
    if (isVerified) return { strength: 0, detail: `${denial}, but a carrier attests it` }
    return { strength: 1, detail: `${denial}, which here is no proof of spoofing` }
  },
}
