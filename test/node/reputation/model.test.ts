import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  callerSuspicion,
  domainSuspicion,
  influence,
  quorum,
  raterWeight,
  wilsonLowerBound,
} from '../../../node/reputation/model.js'
import { decay, massAt, withEvent } from '../../../node/reputation/tally.js'
import { DAY_MS } from '../../../protocol/time.js'

const amount = fc.double({ min: 0, max: 1e6, noNaN: true })
const ROUNDING = 1e-9

test('the Wilson bound has its textbook values, and discounts thin evidence', () => {
  expect(wilsonLowerBound(1, 1)).toBeCloseTo(0.3784, 4)
  expect(wilsonLowerBound(50, 100)).toBeCloseTo(0.4364, 4)
  expect(wilsonLowerBound(0, 0)).toBe(0)
  fc.assert(
    fc.property(amount, amount, (hits, misses) => {
      const bound = wilsonLowerBound(hits, hits + misses)
      expect(bound).toBeLessThanOrEqual(hits / (hits + misses) + ROUNDING || 0)
      expect(wilsonLowerBound(2 * hits, 2 * (hits + misses))).toBeGreaterThanOrEqual(
        bound - ROUNDING,
      )
    }),
  )
})

test('more support never lowers suspicion, and more wanted calls never raise it', () => {
  const small = fc.double({ min: 0, max: 50, noNaN: true })
  fc.assert(
    fc.property(small, small, small, (support, wanted, more) => {
      const suspicion = callerSuspicion(support, wanted)
      expect(Math.abs(suspicion)).toBeLessThan(1)
      expect(callerSuspicion(support + more, wanted)).toBeGreaterThanOrEqual(suspicion - ROUNDING)
      expect(callerSuspicion(support, wanted + more)).toBeLessThanOrEqual(suspicion + ROUNDING)
    }),
  )
})

test('a fifth of the members never make a quorum, however many reports they send', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 100_000 }),
      amount,
      fc.nat(),
      fc.nat(),
      (members, reports, agreed, disputed) => {
        const each = influence(raterWeight('admission', { agreed, disputed }), reports)
        expect(Math.max(3, Math.floor(members / 5)) * each).toBeLessThan(quorum(members))
      },
    ),
  )
})

test("one rater cannot take a domain's standing below 60", () => {
  fc.assert(
    fc.property(amount, amount, (reported, wanted) => {
      expect(domainSuspicion([{ weight: 1, reported, wanted }])).toBeLessThan(0.4)
    }),
  )
})

test('a tally is the sum of what is left in it, in any order of changes', () => {
  const event = fc.record({
    timeMs: fc.nat(60).map((days) => days * DAY_MS),
    isTakenBack: fc.boolean(),
  })
  fc.assert(
    fc.property(fc.array(event), (events) => {
      let tally = events.reduce((sum, { timeMs }) => withEvent(sum, timeMs, 1), undefined)
      for (const { timeMs, isTakenBack } of events.toReversed())
        if (isTakenBack) tally = withEvent(tally, timeMs, -1)
      const left = events.filter(({ isTakenBack }) => !isTakenBack)
      expect(tally?.count ?? 0).toBe(left.length)
      expect(massAt(tally, 60 * DAY_MS)).toBeCloseTo(
        left.reduce((sum, { timeMs }) => sum + decay(60 * DAY_MS - timeMs), 0),
        9,
      )
    }),
  )
})
