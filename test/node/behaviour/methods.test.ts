import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { blankProfile, counted } from '../../../node/history/behaviour/caller-profile.js'
import { SPANS_MS } from '../../../node/history/behaviour/counts.js'
import { dialled } from '../../../node/history/behaviour/dialling-run.js'
import { licenceFor, riskOf } from '../../../node/history/behaviour/error-budget.js'
import { diallingEvidence, talkEvidence } from '../../../node/history/behaviour/reception.js'
import {
  boundsOf,
  cheapestRates,
  expectedCalls,
  expectedLoss,
  informationOf,
  observe,
} from '../../../node/history/behaviour/sequential-test.js'
import {
  isSignallingSpam,
  signallingStatistics,
} from '../../../node/history/behaviour/signalling.js'
import { factorsOf, PORTIONS, spamLevel } from '../../../node/history/behaviour/spam-level.js'
import { arrive, calm, campaignShare, ended } from '../../../node/history/behaviour/surge.js'
import { Agenda } from '../../../node/replay/agenda.js'
import { reputationOf } from '../../../node/screening/checks/behaviour/caller-reputation.js'
import {
  predictionReputation,
  SPAM_AT_MOST,
} from '../../../node/screening/checks/behaviour/prediction.js'
import { behaviourRatios } from '../../../node/screening/checks/behaviour/ratios.js'
import { whyImpossible } from '../../../protocol/phone-number.js'
import { seeded } from '../../simulation/random.js'

describe('the sequential test (Jung et al.)', () => {
  test.each([
    [0.1, 0.001, 4.9, 1.0],
    [0.1, 0.01, 3.2, 0.6],
    [0.5, 0.05, 13.7, 8.6],
    [0.5, 0.001, 35.6, 22.4],
    [0.9, 0.01, 840.0, 783.0],
  ])('Table 1: ratio %f and error rate %f take %f and %f calls', (ratio, rate, spam, wanted) => {
    const calls = expectedCalls({ spam: ratio, wanted: 1 }, { alpha: rate, beta: rate })
    // The table cuts its figures off after one decimal.
    expect(Math.abs(calls.spam - spam)).toBeLessThan(0.1)
    expect(Math.abs(calls.wanted - wanted)).toBeLessThan(0.1)
  })

  test('Table 1: the information numbers at a ratio of 0.1', () => {
    const { spam, wanted } = informationOf({ spam: 12, wanted: 120 })
    expect(spam).toBeCloseTo(-1.40258, 4)
    expect(wanted).toBeCloseTo(6.69741, 4)
  })

  const means = { spam: 30.23, wanted: 129.64 }
  const bounds = boundsOf({ alpha: 0.001, beta: 0.001 })
  const convicted = (draw) => {
    const decisions = Array.from({ length: 4000 }, () => {
      let state = observe(undefined, draw(), means, bounds)
      while (!state.decided) state = observe(state, draw(), means, bounds)
      return state.decided
    })
    return decisions.filter((decided) => decided === 'spam').length / decisions.length
  }

  test('it keeps its error rates on exponential lengths, and not on skewed ones like real calls', () => {
    const random = seeded(1)
    expect(convicted(() => random.gap(means.spam))).toBeGreaterThan(0.998)
    expect(convicted(() => random.gap(means.wanted))).toBeLessThan(0.002)
    expect(convicted(() => random.logNormal(42, 1.5))).toBeGreaterThan(0.03)
  })

  test('a caller who has passed is tested again', () => {
    let state = observe(undefined, 3000, means, bounds)
    expect(state.decided).toBe('wanted')
    for (let n = 0; n < 6; n++) state = observe(state, 3, means, bounds)
    expect(state.decided).toBe('spam')
  })

  test('the thresholds follow the costs, and no nearby ones cost less', () => {
    const costs = { spamPassed: 1, wantedStopped: 100, horizon: 500 }
    const best = cheapestRates(means, costs)
    expect(best.beta).toBeLessThan(cheapestRates(means, { ...costs, wantedStopped: 1 }).beta / 10)
    for (const beta of [best.beta * 3, best.beta / 3])
      expect(expectedLoss(means, { ...best, beta }, costs)).toBeGreaterThan(
        expectedLoss(means, best, costs),
      )
  })
})

describe('signalling statistics (MacIntosh and Vinokurov)', () => {
  /** Of all the calls, `spam` go one way and are ended by the callee. The rest are even. */
  const mix = (spam, all) => {
    const half = (all - spam) / 2
    return { calls: half + spam, received: half, endedByCaller: half, endedByCallee: half + spam }
  }

  test.each([
    [26, 100],
    [58, 500],
    [116, 2000],
    [183, 5000],
  ])('%i of %i calls are the fewest that show', (spam, all) => {
    expect(isSignallingSpam(mix(spam, all), false)).toBe(true)
    expect(isSignallingSpam(mix(spam - 1, all), false)).toBe(false)
  })

  test('voicemail and REFER do not hide who hangs up', () => {
    const counts = { calls: 32, endedByCaller: 16, endedByCallee: 16 }
    expect(signallingStatistics(counts).t).toBe(0)
    expect(signallingStatistics({ ...counts, voicemails: 10, refers: 6 }).t).toBe(-4)
  })

  test('S alone counts while a source is being stopped', () => {
    expect(isSignallingSpam({ calls: 50 }, false)).toBe(false)
    expect(isSignallingSpam({ calls: 50 }, true)).toBe(true)
    expect(isSignallingSpam({ calls: 50, received: 45 }, true)).toBe(false)
  })
})

test.each([
  [90, 10, 87, 8280, false],
  [84, 21, 57, 5670, false],
  [61, 30, 33, 2928, false],
  [66, 19, 5, 957, false],
  [85, 15, 3, 892.5, false],
  [19, 60, 18, 912, false],
  [62, 5, 4, 403, true],
  [8, 43, 20, 332, true],
  [27, 22, 5, 432, true],
  [11, 9, 10, 159.5, true],
])('prediction reputation, Table 1: %i, %i and %i give %f', (r2, d2, d3, expected, isSpam) => {
  expect(predictionReputation(r2, d2, d3)).toBe(expected)
  expect(predictionReputation(r2, d2, d3) <= SPAM_AT_MOST).toBe(isSpam)
})

test('the three ratios take "answered" as the calls that the caller received', () => {
  expect(behaviourRatios({ calls: 20, callees: 8, received: 5, returned: 2, talks: 19 })).toEqual({
    interaction: 0.25,
    historical: 1.5,
    social: 0.75,
  })
})

test('caller reputation is talk over out-degree, and takes the short window only when it falls', () => {
  // The paper's ego network: 3.2, 0.3, 0.5 and 11.6 minutes, and three peers called.
  const month = { minutes: 15.6, partners: 3 }
  expect(reputationOf({ month, hour: {} })).toBeCloseTo(5.2)
  expect(reputationOf({ month: { ...month, disowned: 2 * 11.6 }, hour: {} })).toBeCloseTo(-7.6 / 3)
  expect(reputationOf({ month, hour: { minutes: 0.3, partners: 3 } })).toBeCloseTo(0.1)
  expect(reputationOf({ month, hour: { minutes: 30, partners: 3 } })).toBeCloseTo(5.2)
})

test('the outbound level has the weights 50, 30, 10, 5, 3 and 2, and normal calls lower it', () => {
  expect(Object.values(PORTIONS)).toEqual([50, 30, 10, 5, 3, 2])
  const busy = { calls: 180, strangers: 180, hurried: 180, judged: 100, declined: 25 }
  expect(spamLevel(factorsOf({ ...busy, poor: 100 }, 2))).toBe(96)
  expect(spamLevel(factorsOf({ ...busy, poor: 0 }, 2))).toBe(66)
  expect(spamLevel(factorsOf({ ...busy, poor: 0 }, 1))).toBe(56)
})

test('one call weighs as the ratio of its shares, and many like it only as their logarithm', () => {
  expect(talkEvidence({ longer: 1 })).toBeCloseTo(Math.log(0.04 / 0.22), 4)
  expect(diallingEvidence({ wrong: 1 })).toBeCloseTo(Math.log(0.16 / 0.012), 4)
  const surgery = (n) => ({
    under10: 0.1 * n,
    under20: 0.4 * n,
    under40: 0.4 * n,
    under90: 0.1 * n,
  })
  expect(talkEvidence(surgery(10_000))).toBeLessThan(talkEvidence(surgery(100)) + 20)
})

test('a profile comes out the same in whatever order its calls arrive', () => {
  const call = fc.record({
    timeMs: fc.integer({ min: 0, max: SPANS_MS.month }),
    calls: fc.integer({ min: 1, max: 9 }),
  })
  fc.assert(
    fc.property(fc.array(call, { minLength: 1, maxLength: 30 }), (calls) => {
      const total = (list) =>
        list.reduce(
          (profile, { timeMs, calls }) => counted(profile, timeMs, { calls }),
          blankProfile(list[0].timeMs),
        )
      const [one, other] = [total(calls), total(calls.toReversed())]
      expect(one.month.calls).toBeCloseTo(other.month.calls, 6)
      expect([one.sinceMs, one.atMs]).toEqual([other.sinceMs, other.atMs])
    }),
  )
})

test('a surge stays a probability whatever comes, and volume alone makes no campaign', () => {
  const step = fc.record({
    gapHours: fc.oneof(fc.constant(0), fc.double({ min: 1e-7, max: 1e4, noNaN: true })),
    evidence: fc.double({ min: -8, max: 8, noNaN: true }),
  })
  const rate = fc.double({ min: 0.05, max: 1e7, noNaN: true })
  fc.assert(
    fc.property(fc.array(step, { maxLength: 200 }), rate, (steps, usual) => {
      let [heard, unheard] = [calm(), calm()]
      for (const { gapHours, evidence } of steps) {
        heard = ended(arrive(heard, gapHours, usual, 31), Math.exp(evidence))
        unheard = arrive(unheard, gapHours, usual, 1)
        expect(campaignShare(heard) >= 0 && campaignShare(heard) < 1).toBe(true)
        expect(campaignShare(unheard)).toBeLessThan(0.21)
      }
    }),
  )
})

test('a campaign may take less risk as its budget is spent, and none without one', () => {
  const limits = { wantedFlagged: 40, wantedStopped: 5 }
  const risk = riskOf(0.98, 1)
  expect(licenceFor(risk, {}, limits)).toBe('stop')
  expect(licenceFor(risk, { riskStopped: 1 }, limits)).toBe('label')
  expect(licenceFor(risk, { riskStopped: 1, allowed: 50_000 }, limits)).toBe('stop')
  expect(licenceFor(0.1, { riskFlagged: 8 }, limits)).toBe('nothing')
  expect(licenceFor(riskOf(0.9, 10), { riskFlagged: 8 }, limits)).not.toBe('nothing')
  expect(licenceFor(0, {}, { ...limits, wantedStopped: 0 })).toBe('label')
})

test.each([
  [[100, 101, 102, 103], 3],
  [[400, 390, 380], 2],
  [[100, 101, 103, 104, 104, 105], 4],
  [[100, 101, 100, 101], 1],
  [[100, 5000, 101], 0],
])('dialling %j is a run of %i steps', (lines, steps) => {
  const run = lines.reduce((before, line) => dialled(before, `+${12025550000 + line}`), undefined)
  expect(run.steps ?? 0).toBe(steps)
})

test.each([
  ['+10235550142', /area code/],
  ['+19115550142', /area code/],
  ['+13031550142', /exchange/],
  ['+1303555014', /ten digits/],
  ['+99912345678', /no country/],
  ['+4420712', /length/],
])('%s cannot exist', (number, why) => expect(whyImpossible(number)).toMatch(why))

test.each(['+13035550142', '+18005550142', '+442079460018', '+41445550100', 'bob@a.example'])(
  '%s can',
  (address) => expect(whyImpossible(address)).toBeUndefined(),
)

test('an agenda gives what is due, earliest first', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(100)), fc.nat(101), (times, limit) => {
      const agenda = new Agenda()
      for (const dueMs of times) agenda.add({ dueMs })
      const taken = []
      for (let item = agenda.takeBefore(limit); item; item = agenda.takeBefore(limit))
        taken.push(item.dueMs)
      expect(taken).toEqual(times.filter((time) => time < limit).sort((a, b) => a - b))
    }),
  )
})
