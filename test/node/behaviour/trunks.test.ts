import { expect, test } from 'vitest'
import { seeded } from '../../simulation/random.js'
import { newPlayer } from '../../simulation/traffic/play.js'
import { exchange, isStopped, outsider, pointsOf, robotic, TALK, WRONG } from './support.js'

const source = '192.0.2.1'

/** A node whose trunk has brought a stranger an hour for three days. */
async function settled(settings = {}) {
  const office = await exchange(settings)
  let numbers = 0
  const newcomers = async (count, gap, ending, trunk = source) => {
    const verdicts = []
    for (let n = 0; n < count; n++) {
      const options = { gap, first: ++numbers % 30, source: trunk }
      verdicts.push(...(await office.round(outsider(numbers), 1, () => ending?.(n), options)))
    }
    return verdicts
  }
  await newcomers(72, 3600, () => TALK)
  return { ...office, newcomers }
}

test('a campaign of one-call numbers is stopped; known callers, other trunks and a second try pass', async () => {
  const { node, newcomers, call, wait, subscriber } = await settled()
  const verdicts = await newcomers(100, 3, robotic)
  expect(verdicts.slice(10).every(({ action }) => action !== 'allow')).toBe(true)
  expect(verdicts.slice(30).filter(isStopped).length).toBeGreaterThan(65)
  const [trunk] = (await node.api('GET', '/v1/behaviour/sources')).sources
  expect(trunk.source).toBe(source)
  expect(trunk.campaign).toBeGreaterThan(0.95)
  expect(trunk.firstTimersPerDay).toBeLessThan(30)

  const stranger = { from: outsider(9000), to: subscriber(3), source }
  expect((await node.check({ ...stranger, from: outsider(3) })).action).toBe('allow')
  expect((await node.check({ ...stranger, from: outsider(4) })).action).toBe('allow')
  expect((await node.check({ ...stranger, source: '192.0.2.2' })).action).toBe('allow')
  expect((await node.check({ ...stranger, source: undefined })).action).toBe('allow')
  expect(isStopped(await call(stranger))).toBe(true)
  expect(isStopped(await call(stranger))).toBe(true)
  wait(20)
  expect((await call(stranger)).action).toBe('allow')

  wait(900)
  expect((await newcomers(1, 1))[0].action).toBe('allow')
})

test('an operator who allows no mistakes gets labels only, and can have a trunk forgotten', async () => {
  const { node, newcomers } = await settled({ behaviour: { campaigns: { wantedStopped: 0 } } })
  const verdicts = await newcomers(60, 8, robotic)
  expect(verdicts.at(-1).action).toBe('label')
  expect(verdicts.some(isStopped)).toBe(false)
  await node.api('DELETE', `/v1/behaviour/sources/${source}`)
  expect((await newcomers(1, 8))[0].action).toBe('allow')
})

test('a burst with no events, or with good ones, is no campaign', async () => {
  const { newcomers } = await settled()
  const verdicts = [...(await newcomers(300, 1)), ...(await newcomers(300, 1, () => TALK))]
  expect(verdicts.filter(({ action }) => action !== 'allow')).toEqual([])
})

test('a campaign on a trunk that is new is labelled, and does not become its usual traffic', async () => {
  const { newcomers, wait } = await settled()
  const firstDay = await newcomers(80, 8, robotic, 'new-trunk')
  expect(firstDay.at(-1).action).toBe('label')
  expect(firstDay.some(isStopped)).toBe(false)
  wait(3 * 86_400)
  expect(isStopped((await newcomers(15, 8, robotic, 'new-trunk')).at(-1))).toBe(true)
})

test("a spammer's next number is stopped sooner than the first was", async () => {
  const { round } = await settled()
  const untilStopped = async (n) => {
    const agent = (call) => ({
      type: 'ended',
      duration: [25, 12, 6, 15][call % 4],
      endedBy: 'callee',
    })
    const verdicts = await round(outsider(5000 + n), 20, agent, { source, gap: 60, first: n })
    return verdicts.findIndex(isStopped)
  }
  const first = await untilStopped(0)
  await untilStopped(1)
  const third = await untilStopped(2)
  expect(third).toBeGreaterThan(0)
  expect(third).toBeLessThan(first)
})

test('someone who misdials, or tries a colleague, still rings where spammers hop numbers', async () => {
  const { round } = await settled()
  for (let n = 0; n < 4; n++) await round(outsider(5000 + n), 10, robotic, { source })
  for (const [n, ending] of [WRONG, { type: 'failed', status: 487 }].entries()) {
    const verdicts = await round(outsider(6000 + n), 2, () => ending, { source })
    expect(verdicts.some(isStopped)).toBe(false)
  }
})

test('a trunk over its limit is flagged, except for callers whom the callee knows', async () => {
  const { node, newcomers, subscriber } = await settled({
    behaviour: { rateLimit: { sourcePerHour: 20 } },
  })
  const verdicts = await newcomers(25, 3, () => TALK)
  expect(verdicts.map(({ action }) => action).slice(15, 24)).toContain('allow')
  expect(verdicts.at(-1).action).toBe('label')
  expect(
    pointsOf(await node.check({ from: outsider(3), to: subscriber(3), source }), 'rate-limit'),
  ).toBe(0)
})

/** First-time callers with the lengths of real personal calls, whose endings come when they end. */
async function honestCarrier(seed: number, phases: [calls: number, gapSeconds: number][]) {
  const random = seeded(seed)
  const player = await newPlayer({ name: 'a.example', range: '+1202555' })
  let [timeMs, row, flagged] = [Date.UTC(2026, 0, 5), 0, 0]
  for (const [calls, gapSeconds] of phases) {
    for (let n = 0; n < calls; n++) {
      timeMs += 1000 * random.gap(gapSeconds)
      const { action } = await player.play({
        row: ++row,
        timeMs,
        direction: 'inbound',
        caller: outsider(row),
        callee: `+${12025550000 + 71 * random.below(100)}`,
        source,
        status: random.chance(0.01) ? 404 : random.chance(0.8) ? 200 : 480,
        durationSeconds: random.chance(0.28) ? random.between(1, 10) : random.logNormal(45, 1.3),
        endedBy: random.pick(['caller', 'callee']),
      })
      flagged += +(action !== 'allow')
    }
  }
  await player.close()
  return flagged
}

test.each([
  ["a node's first day", [[1500, 0.5]]],
  ['a busy carrier', [[4000, 45]]],
  [
    'a rush on a quiet trunk',
    [
      [100, 3600],
      [1000, 0.5],
    ],
  ],
])('%s is no campaign', async (_, phases) => {
  expect(await honestCarrier(1, phases)).toBe(0)
})
