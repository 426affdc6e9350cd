import { expect, test } from 'vitest'
import { DOMAIN_CLASSES } from '../../../protocol/domain.js'
import { DAY_MS } from '../../../protocol/time.js'
import { federation, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const recordAt = async (node, domain = 'a.example') =>
  (await node.api('GET', `/v1/domains/${domain}`)).record

test('a record reaches the others, is renewed by its node, and expires without that', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ options: clock }))
  const stated = {
    authentication: ['digest'],
    rateLimit: { calls: 100, per: 'hour' },
    penalties: ['suspension', 'fine'],
    abuseContact: 'mailto:abuse@a.example',
    signsAllCalls: true,
  }
  await a.api('PUT', '/v1/domain', {
    ...stated,
    outboundProxies: ['SIP.a.example', '192.0.2.9/24'],
    portedOut: ['202 551 0099'],
  })
  await expect
    .poll(() => recordAt(b))
    .toMatchObject({
      ...stated,
      outboundProxies: ['sip.a.example', '192.0.2.0/24'],
      portedOut: ['+12025510099'],
    })
  const { expiresAt } = await recordAt(b)

  clock.advance(16 * DAY_MS)
  await a.restart()
  await expect.poll(async () => (await recordAt(b)).expiresAt > expiresAt).toBe(true)
  await a.stop()
  clock.advance(29 * DAY_MS)
  expect(await recordAt(b)).toMatchObject(stated)
  clock.advance(2 * DAY_MS)
  expect(await recordAt(b)).toBeUndefined()
})

test.each([
  [{ class: 'admission' }, /unknown name "class"/],
  [{ portedOut: ['+14155550100'] }, /^portedOut: .* outside this domain's certified ranges/],
  [{ outboundProxies: ['not a host'] }, /^outboundProxies: "not a host"/],
  [{ abuseContact: 'javascript:alert(1)' }, /^abuseContact: write a mail address/],
])('the record %j is refused', async (record, why) => {
  const { a } = await federation('a')
  expect((await a.http('PUT', '/v1/domain', record)).body.detail).toMatch(why)
  expect(await recordAt(a)).toBeUndefined()
})

test('a domain no longer vouches for a number that was ported out', async () => {
  const { a, b } = await federation('ab')
  const earlier = await a.place(a.number(99), b.number())
  await a.api('PUT', '/v1/domain', { portedOut: ['+1202551009'], signsAllCalls: true })
  await expect.poll(() => recordAt(b)).toBeDefined()
  expect((await a.place(a.number(99), b.number())).headers).toEqual({})
  const verdict = await b.screen(earlier)
  expect(verdict.identity).toBe('unverified')
  expect(reason(verdict, 'domain')).toMatchObject({
    points: 0,
    detail: expect.stringContaining('no member'),
  })
})

test("DAPES's cases: a known user, unknown users of each class of domain, and an unknown domain", async () => {
  const clock = movableClock()
  const { f, all } = await federation('abcdef', (name) => ({
    class: DOMAIN_CLASSES['abcde'.indexOf(name)],
    options: { now: clock.now },
  }))
  // Past the time after a start in which a node denies no call.
  clock.advance(15_000)
  const scores = []
  for (const home of all.slice(0, 5)) {
    const verdict = await f.screen(await home.place(home.number(), f.number()))
    expect(reason(verdict, 'domain').points).not.toBe(0)
    scores.push(verdict.score)
  }
  expect(scores).toEqual([10, 12, 14, 16, 21])

  // Merely claiming a trusted domain earns nothing, and that domain's denial costs a little.
  for (const [from, score] of [
    ['alice@a.example', 25],
    ['alice@unknown.example', 20],
  ]) {
    expect(await f.screen({ from })).toMatchObject({
      action: 'allow',
      score,
      identity: 'unverified',
    })
  }
  await f.list(f.number(), 'allow', 'erin@e.example')
  expect(await f.screen(await all[4].place('erin@e.example', f.number()))).toMatchObject({
    score: 0,
    identity: 'verified',
  })
})
