import { expect, test } from 'vitest'
import { BEHAVIOUR_CHECKS } from '../../../node/screening/checks/behaviour/index.js'
import { federation, reason } from '../../support/nodes.js'
import {
  exchange,
  HANG_UP,
  isStopped,
  outsider,
  pointsOf,
  robotic,
  TALK,
  WRONG,
} from './support.js'

const ROBOT = '+13035550142'
const DAY = 86_400
const profileOf = async (node, address = ROBOT) =>
  (await node.api('GET', `/v1/behaviour/callers/${address}`)).profiles[0]

test('a first call meets no behaviour check', async () => {
  const { node } = await exchange()
  const { reasons } = await node.screen({ from: ROBOT, source: '192.0.2.1' })
  expect(reasons.map(({ check }) => check)).toEqual(['stranger'])
})

test('a robocaller is stopped within a few calls, stays so after a restart, and can be forgiven', async () => {
  const { node, round } = await exchange()
  const verdicts = await round(ROBOT, 12, robotic)
  expect(verdicts[0].action).toBe('allow')
  expect(verdicts.slice(6, 10).every(isStopped)).toBe(true)
  await node.restart()
  const verdict = await node.check({ from: ROBOT, to: node.number(7) })
  expect(isStopped(verdict)).toBe(true)
  expect(reason(verdict, 'reception').detail).toMatch(
    /100% lasted under 20 s; the callee hung up on 100%/,
  )
  await node.api('DELETE', `/v1/behaviour/callers/${ROBOT}`)
  expect((await node.check({ from: ROBOT, to: node.number(7) })).score).toBe(20)
})

test('each method speaks against a robocaller whose calls all ring', async () => {
  const { node, round, call, wait } = await exchange({ policy: { monitor: true } })
  await call({ from: node.number(1), to: outsider(0) }, TALK, 'outbound')
  for (let n = 1; n <= 60; n++) await round(outsider(n), 1, () => TALK)
  await round(ROBOT, 1, () => HANG_UP)
  wait(3 * DAY)
  const verdicts = await round(
    ROBOT,
    70,
    (n) => (n % 9 === 0 ? { type: 'failed', status: 402 } : robotic(n)),
    { first: 1 },
  )
  const spoke = verdicts.at(-1).reasons.map(({ check }) => check)
  const aboutOthers = /campaign|source|hopping|unused|sequential|impossible|callback|return/
  const expected = BEHAVIOUR_CHECKS.map(({ name }) => name).filter(
    (name) => !aboutOthers.test(name),
  )
  expect(spoke).toEqual(expect.arrayContaining(expected))
})

test('a surgery with many short calls, and a friend with many very short ones, ring unlabelled', async () => {
  const { round, call, wait, node } = await exchange()
  const lengths = [35, 18, 62, 27, 9, 48, 120, 22]
  const surgery = await round(
    outsider(1),
    150,
    (n) => ({ type: 'ended', duration: lengths[n % 8], endedBy: n % 3 ? 'caller' : 'callee' }),
    { gap: 600 },
  )
  expect(surgery.filter(({ action }) => action !== 'allow')).toEqual([])
  for (let n = 0; n < 30; n++) {
    wait(200)
    expect((await call({ from: outsider(2), to: node.number(5) }, HANG_UP)).action).toBe('allow')
  }
})

test('brief calls alone earn a challenge; it takes reports, wrong numbers or failures to reject', async () => {
  const { node, round } = await exchange()
  const courier = await round(ROBOT, 7, () => HANG_UP)
  expect(courier.at(-1)).toMatchObject({ action: 'challenge', score: 84 })
  for (const { id } of courier.slice(0, 3))
    await node.api('POST', '/v1/reports', { id, spam: true })
  expect((await node.check({ from: ROBOT, to: node.number(7) })).action).toBe('reject')

  await round(outsider(1), 7, () => HANG_UP)
  await node.reload({ policy: { bands: { label: 50, reject: 85 } } })
  expect((await node.check({ from: outsider(1), to: node.number(7) })).action).toBe('reject')
})

test('a person who misdials twice, or dials digit by digit, gets through', async () => {
  const { round } = await exchange()
  const endings = [
    [WRONG, WRONG],
    [WRONG, HANG_UP],
    new Array(5).fill({ type: 'failed', status: 484 }),
  ]
  for (const [n, tries] of endings.entries()) {
    const verdicts = await round(outsider(n), tries.length + 1, (each) => tries[each - 10 * n], {
      first: 10 * n,
    })
    expect(verdicts.some(isStopped)).toBe(false)
  }
})

test('"not found" for a subscriber who has lately answered is no wrong number', async () => {
  const { node, round } = await exchange()
  await round(outsider(1), 8, () => TALK)
  const verdicts = await round(ROBOT, 8, () => WRONG)
  expect(verdicts.some(isStopped)).toBe(false)
  expect((await profileOf(node)).wrongNumbers).toBe(0)
})

test('events that were held up together give no length, so a later one can', async () => {
  const { node, round } = await exchange()
  const [{ callId }] = await round(ROBOT, 1, undefined)
  for (const event of [{ type: 'answered' }, { type: 'ended' }, TALK])
    await node.api('POST', '/v1/events', { callId, ...event })
  expect(await profileOf(node)).toMatchObject({ answered: 1, short: 0 })
})

test('with no events, volume labels a caller and never stops them', async () => {
  const { round } = await exchange()
  const verdicts = await round(ROBOT, 200, undefined, { gap: 3 })
  expect(verdicts.slice(0, 35).every(({ action }) => action === 'allow')).toBe(true)
  expect(verdicts.at(-1).action).toBe('label')
  expect(reason(verdicts.at(-1), 'rate-limit').detail).toMatch(/over the limit of 40 calls an hour/)
  expect(verdicts.some(isStopped)).toBe(false)
})

test('events count once, whether they come twice, late or out of order', async () => {
  const { node, round, wait } = await exchange()
  const [twice, reversed, forked, late] = await round(ROBOT, 4, undefined)
  const send = async ({ callId }, ...events) => {
    for (const event of events) await node.api('POST', '/v1/events', { callId, ...event })
  }
  await send(twice, { type: 'answered' }, HANG_UP, HANG_UP, { type: 'answered' })
  await send(reversed, TALK, { type: 'answered' }, WRONG)
  await send(forked, WRONG, WRONG)
  expect(await profileOf(node)).toMatchObject({ calls: 4, answered: 2, short: 1, wrongNumbers: 1 })
  await send(forked, TALK)
  wait(DAY)
  await send(late, WRONG)
  expect(await profileOf(node)).toMatchObject({ calls: 4, answered: 3, short: 1, wrongNumbers: 1 })
})

test("the node's own refusal, or its challenge, is not taken for the callee's reaction", async () => {
  const { node, round } = await exchange()
  const verdicts = await round(ROBOT, 8, robotic)
  const before = await profileOf(node)
  expect(isStopped(verdicts[7])).toBe(true)
  const ending = verdicts[7].action === 'challenge' ? HANG_UP : { type: 'failed', status: 608 }
  await node.api('POST', '/v1/events', { callId: verdicts[7].callId, ...ending })
  expect(await profileOf(node)).toEqual(before)
})

test('a stopped caller still reaches whoever knows them, is sampled now and then, and fades', async () => {
  const { node, round, call, wait } = await exchange()
  await call({ from: node.number(77), to: ROBOT }, TALK, 'outbound')
  const verdicts = await round(ROBOT, 150, robotic)
  const sampled = verdicts.slice(20).filter((verdict) => !isStopped(verdict))
  expect(sampled.length).toBeGreaterThan(0)
  expect(sampled.length).toBeLessThan(5)
  const known = await node.check({ from: ROBOT, to: node.number(77) })
  expect(isStopped(known)).toBe(false)
  expect(pointsOf(known, 'callback')).toBeLessThan(0)
  wait(150 * DAY)
  expect((await node.check({ from: ROBOT, to: node.number(78) })).action).toBe('allow')
})

test('only a call back in which people talk counts as returned, and none that a REFER set off', async () => {
  const { node, round, call, subscriber } = await exchange()
  await round(ROBOT, 2, (n) => (n === 0 ? TALK : { type: 'failed', status: 487 }))
  const headers = { 'Referred-By': '<sip:x@c.example>' }
  await call({ from: subscriber(5), to: ROBOT, headers }, undefined, 'outbound')
  expect(pointsOf(await node.check({ from: ROBOT, to: subscriber(5) }), 'callback')).toBe(0)
  await call({ from: subscriber(1), to: ROBOT }, TALK, 'outbound')
  expect((await profileOf(node)).returned).toBe(0)
  await call({ from: subscriber(0), to: ROBOT }, TALK, 'outbound')
  expect(
    pointsOf(await node.check({ from: ROBOT, to: subscriber(9) }), 'return-calls'),
  ).toBeLessThan(0)
})

test('a report counts in the profile until it is withdrawn', async () => {
  const { node, round } = await exchange()
  const [{ id }] = await round(ROBOT, 1, () => TALK)
  const points = async () =>
    pointsOf(await node.check({ from: ROBOT, to: node.number(9) }), 'reception')
  const before = await points()
  for (const _ of [1, 2]) await node.api('POST', '/v1/reports', { id, spam: true })
  expect((await profileOf(node)).reports).toBe(1)
  expect(await points()).toBeGreaterThan(before)
  await node.api('DELETE', `/v1/reports/${id}`)
  expect(await points()).toBe(before)
})

test("what a borrowed number does never counts against its owner's signed calls", async () => {
  const { a, b } = await federation('ab')
  const from = a.number(1)
  for (let n = 0; n < 7; n++) {
    await b.screen({ from, to: b.number(50 + n * 613), callId: `spoof-${n}` })
    await b.api('POST', '/v1/events', { callId: `spoof-${n}`, ...robotic(n) })
  }
  expect(isStopped(await b.check({ from }))).toBe(true)
  const signed = await b.screen(await a.place(from, b.number(7)))
  expect(signed).toMatchObject({ identity: 'verified', action: 'allow' })
  expect(reason(signed, 'reception')).toBeUndefined()
})

test("a withheld caller's record is kept apart from the open one", async () => {
  const { node, round } = await exchange()
  const verdicts = await round(ROBOT, 8, robotic, { headers: { Privacy: 'id' } })
  expect(isStopped(verdicts.at(-1))).toBe(true)
  expect((await node.check({ from: ROBOT })).score).toBe(20)
})

test('counting through the range, and a number that cannot exist, each add points', async () => {
  const { node, call, wait } = await exchange()
  for (let n = 0; n < 6; n++) {
    wait(5)
    await call({ from: ROBOT, to: node.number(100 + n) })
  }
  const next = await node.check({ from: ROBOT, to: node.number(106) })
  expect(reason(next, 'sequential-dialling').detail).toMatch(/7 numbers in sequence/)
  expect(
    reason(await node.check({ from: ROBOT, to: node.number(900) }), 'sequential-dialling'),
  ).toBeUndefined()
  const forged = await node.check({ from: '+10005550142' })
  expect(pointsOf(forged, 'impossible-number')).toBeGreaterThan(0)
  expect(forged.action).toBe('allow')
})

test('the duration test is fitted to reported calls, unless the settings give its means', async () => {
  const { node, round, wait } = await exchange()
  const means = () =>
    node.services.behaviour.about({
      caller: ROBOT,
      callee: node.number(),
      timeMs: node.services.env.now(),
    }).durationTest.means
  expect(means().spam).toBe(15)
  for (let n = 0; n < 20; n++) {
    const [{ id }] = await round(outsider(n), 1, () => ({ ...HANG_UP, duration: 45 }))
    await node.api('POST', '/v1/reports', { id, spam: true })
  }
  wait(7200)
  expect(means().spam).toBeCloseTo(30, 1)
  await node.reload({ behaviour: { durationTest: { spamSeconds: 8 } } })
  expect(means().spam).toBe(8)
})

test('idle profiles are dropped, and the idlest first where there are too many', async () => {
  const { node, round, wait } = await exchange()
  const { behaviour, env } = node.services
  for (let n = 0; n < 6; n++) {
    wait(DAY)
    await round(outsider(n), 1, () => TALK)
  }
  const kept = async () =>
    (await node.rows())
      .filter((row) => row.startsWith('profile-callers'))
      .map((row) => row.split(' ')[1])
  await behaviour.profiles.sweep(env.now(), 4, 100)
  expect(await kept()).toEqual([2, 3, 4, 5].map(outsider))
  await behaviour.profiles.sweep(env.now(), 4, 2)
  expect(await kept()).toEqual([4, 5].map(outsider))
})
