import fc from 'fast-check'
import { expect, test } from 'vitest'
import { judgeWhitelist, levelRule, whitelistTrust } from '../../protocol/whitelist.js'

const x = undefined

// Each level: threshold (cut to two places, as printed), the count that led there, n_pass, n_fail.
test.each([
  [0.5, 0.5, [1, x], [0.5, 0, 1, x], [0.5, 0, 1, x], 'deeper'],
  [0.5, 0.6, [1, x], [0.75, 0, 2, 0], [0.5, 1, 1, x], 'deeper'],
  [0.5, 0.7, [2, 0], [0.16, 1, 1, x], [0.1, 0, 1, x], 'deeper'],
  [0.5, 0.8, [2, 1], x, x, 'ends'],
  [0.5, 0.9, [5, 3], [0.5, 4, 1, x], [0.5, 0, 1, x], 'deeper'],
  [1, 0.5, [1, 0], x, x, 'ends'],
  [1, 0.6, [2, 0], [0.5, 1, 1, 0], x, 'ends'],
  [1, 0.7, [3, 1], [0.33, 2, 1, x], [0.5, 0, 1, 0], 'ends'],
  [1, 0.8, [4, 3], x, x, 'ends'],
  [1, 0.9, [9, 8], x, x, 'ends'],
])("the paper's Table 1 at w = %d and T = %d", (weight, threshold, first, second, third, end) => {
  let rule = levelRule({ weight, threshold })
  const found = [[rule.pass, rule.fail]]
  for (const _ of [2, 3]) {
    const next = rule?.next
    rule = next && levelRule({ weight, threshold: next.threshold })
    found.push(
      next && [Math.floor(next.threshold * 100 + 1e-6) / 100, next.count, rule.pass, rule.fail],
    )
  }
  expect([...found, rule?.next ? 'deeper' : 'ends']).toEqual([first, second, third, end])
})

test('an early pass or fail is what the full formula would have said', () => {
  const terms = fc.record({
    weight: fc.integer({ min: 1, max: 20 }).map((n) => n / 20),
    threshold: fc.integer({ min: 50, max: 99 }).map((n) => n / 100),
  })
  fc.assert(
    fc.property(fc.array(fc.nat(4), { maxLength: 5 }), terms, (counts, { weight, threshold }) => {
      const passes = whitelistTrust(counts, weight) >= threshold - 1e-9
      expect(judgeWhitelist(counts, { weight, threshold }).result === 'pass').toBe(passes)
    }),
    { numRuns: 5000 },
  )
})
