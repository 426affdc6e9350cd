import { expect, test } from 'vitest'
import { simulate } from '../simulation/referrals.js'

test('on a real friendship graph, referrals refuse 95% of spam and lose under 10% of wanted calls', async () => {
  const { spamRefused, wantedLost } = await simulate({
    seed: 7,
    method: 'flood',
    tricked: 3,
    policy: 'whitelist passes',
  })
  expect(spamRefused).toBeGreaterThan(0.95)
  expect(wantedLost).toBeLessThan(0.1)
}, 180_000)
