import { expect, test } from 'vitest'
import { ATTACKS, colludersNeeded, MEMBERS } from './collusion.js'

test.each(Object.keys(ATTACKS).filter((goal) => /^(?:stop|clear)/.test(goal)))(
  'it takes over a fifth of the domains to %s',
  (goal) => {
    const { fewest } = colludersNeeded(ATTACKS[goal], 5)
    expect(fewest).toBeGreaterThan(MEMBERS / 5)
    // Enough of them do succeed, so the attack is a real one.
    expect(fewest).toBeLessThan(MEMBERS)
  },
)
