import { generateKeyPairSync } from 'node:crypto'
import { expect, test } from 'vitest'
import { ORIGIN } from '../../../protocol/scorecard/messages.js'
import { DAY_MS, MINUTE_MS } from '../../../protocol/time.js'
import { federation, member, reason } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'

/** a.example has promised that it signs all its calls, and has been up for long enough to deny one. */
async function promising(names = 'ab', record = { signsAllCalls: true }, settings = {}) {
  const clock = movableClock()
  const made = await federation(names, () => ({ options: clock, settings }))
  const { a, b } = made
  await a.api('PUT', '/v1/domain', record)
  await expect.poll(async () => (await b.api('GET', '/v1/domains/a.example')).record).toBeDefined()
  /** Waits out the doubt after a start, and after any stall of a busy test machine. */
  const settle = () =>
    expect
      .poll(async () => {
        clock.advance(10_000)
        return reason(await b.check({ from: 'nobody@a.example' }), 'origin').detail
      })
      .toMatch(/did not place/)
  const identityOf = async (from, more = {}) => (await b.screen({ from, ...more })).identity
  await settle()
  return { ...made, clock, settle, identityOf }
}

test('a call whose headers were stripped is verified, once', async () => {
  const { a, b, identityOf } = await promising()
  await a.place(a.number(), b.number())
  expect((await b.check({ from: a.number() })).identity).toBe('verified')
  const [verdict, fork] = await Promise.all(
    [1, 2].map(() => b.screen({ from: '2025510000', callId: 'changed on the way' })),
  )
  expect(verdict).toMatchObject({ identity: 'verified', scorecard: { issuer: 'a.example' } })
  expect(reason(verdict, 'origin').detail).toBe('a.example confirms that it placed this call')
  expect(fork.identity).toBe('verified')
  expect(await identityOf(a.number())).toBe('unverified')
})

test('a call that arrived with its headers confirms no second one, and a bad card uses nothing up', async () => {
  const { a, b, identityOf } = await promising()
  await b.screen(await a.place(a.number(1), b.number()))
  expect(await identityOf(a.number(1))).toBe('unverified')

  const { headers } = await a.place(a.number(2), b.number())
  expect(
    await identityOf(a.number(2), { headers: { ...headers, 'Vouchline-Scorecard': 'forged' } }),
  ).toBe('unverified')
  expect(
    await identityOf(a.number(2), { headers: { 'Vouchline-Proof': headers['Vouchline-Proof'] } }),
  ).toBe('verified')
})

test('each retry is confirmed, but one call asked about twice only once', async () => {
  const { a, b, identityOf } = await promising()
  for (const callId of ['first', 'first', 'second'])
    await a.api('POST', '/v1/outbound', { from: a.number(), to: b.number(), callId })
  const identities = [
    await identityOf(a.number()),
    await identityOf(a.number()),
    await identityOf(a.number()),
  ]
  expect(identities).toEqual(['verified', 'verified', 'unverified'])
})

test('a call that was never placed is spoofed, even for an allowed caller, but never in an emergency', async () => {
  const { a, b, identityOf } = await promising()
  await b.list(b.number(), 'allow', a.number())
  const verdict = await b.screen({ from: a.number() })
  expect(verdict).toMatchObject({ action: 'reject', score: 100, identity: 'spoofed' })
  expect(reason(verdict, 'origin').detail).toMatch(/^spoofed: a.example did not place this call/)
  expect(await identityOf('alice@a.example')).toBe('spoofed')
  expect((await a.screen({ from: a.number(7) })).identity).toBe('spoofed')
  await b.place(b.number(), '911')
  expect((await b.screen({ from: a.number() })).action).toBe('allow')
})

test("a short code or name from a trunk is not taken for a forgery of this domain's users", async () => {
  const { a } = await promising()
  for (const from of [
    '911',
    'tel:999;phone-context=+44',
    'WIRELESS',
    'sip:111@a.example',
    'sip:trunk1@a.example',
  ]) {
    expect([from, await a.screen({ from, source: '192.0.2.1' })]).toMatchObject([
      from,
      { action: 'allow', identity: 'unverified' },
    ])
  }
})

test("a member's name behind a number that is not its own matches no entry for that member", async () => {
  const { b } = await promising()
  await b.list(b.number(), 'allow', '*@a.example')
  await b.list('domain', 'block', '+13035550142')
  expect((await b.screen({ from: 'sip:+13035550142@a.example' })).action).toBe('reject')
})

test('a denial by a domain that made no promise proves nothing', async () => {
  const { a, b } = await promising('ab', { signsAllCalls: false })
  expect(await b.screen({ from: a.number() })).toMatchObject({
    action: 'allow',
    identity: 'unverified',
  })
})

test('a forwarded or transferred call is not spoofed', async () => {
  const { a, b, clock, settle, identityOf } = await promising()
  const call = await a.place(a.number(1), '+13035550142')
  await a.api('POST', '/v1/outbound', { from: a.number(2), to: '+13035550142', callId: 'long' })
  await a.api('POST', '/v1/events', { callId: 'long', type: 'answered' })
  await a.api('POST', '/v1/outbound', {
    from: a.number(3),
    to: b.number(),
    headers: { Privacy: 'id' },
  })
  clock.advance(45_000)
  expect(await identityOf(a.number(1), { headers: call.headers })).toBe('unverified')
  for (const n of [1, 2, 3]) expect(await identityOf(a.number(n))).toBe('unverified')
  clock.advance(10 * MINUTE_MS)
  await settle()
  expect([await identityOf(a.number(1)), await identityOf(a.number(2))]).toEqual([
    'spoofed',
    'unverified',
  ])
  await a.api('POST', '/v1/events', { callId: 'long', type: 'ended' })
  expect(await identityOf(a.number(2))).toBe('unverified')
  clock.advance(3 * MINUTE_MS)
  await settle()
  expect(await identityOf(a.number(2))).toBe('spoofed')
})

test('a subscriber is not denied while any call of theirs is up, placed or received', async () => {
  const { a, clock, settle, identityOf } = await promising()
  await a.screen({ from: '+13035550142', to: a.number(1), callId: 'received' })
  for (const callId of ['held', 'brief'])
    await a.api('POST', '/v1/outbound', { from: a.number(2), to: '+13035550142', callId })
  for (const callId of ['received', 'held', 'brief'])
    await a.api('POST', '/v1/events', { callId, type: 'answered' })
  await a.api('POST', '/v1/events', { callId: 'brief', type: 'ended' })
  clock.advance(10 * MINUTE_MS)
  await settle()
  for (const n of [1, 2]) expect(await identityOf(a.number(n))).toBe('unverified')
})

test('a signed call whose caller a gateway rewrote is unverified, not spoofed', async () => {
  const { a, b, identityOf } = await promising()
  const { headers } = await a.place('1001', b.number())
  expect(await identityOf(a.number(7), { headers })).toBe('unverified')
  expect(await identityOf(a.number(7), { headers, to: b.number(1) })).toBe('spoofed')
})

test('roaming subscribers, devices with their own cards and ported numbers are never denied', async () => {
  const { a, clock, settle, identityOf } = await promising('ab', {
    signsAllCalls: true,
    portedOut: ['+12025510003'],
  })
  await a.api('PUT', `/v1/roaming/${a.number(1)}`, { until: '1d' })
  const jwk = generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey.export({ format: 'jwk' })
  await a.api('POST', `/v1/devices/${a.number(2)}`, { jwk })
  await settle()
  for (const n of [1, 2, 3]) expect(await identityOf(a.number(n))).toBe('unverified')
  clock.advance(DAY_MS)
  await settle()
  for (const n of [1, 2]) expect(await identityOf(a.number(n))).toBe('spoofed')
})

test('a node denies nothing just after a start, a stall, or turning an outbound request away', async () => {
  const { a, b, settle } = await promising()
  const mishaps = [
    async () => (await a.restart()) && expect.poll(() => b.connected()).toHaveLength(1),
    () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100),
    () => a.http('POST', '/v1/outbound', { from: a.number(), to: b.number() }, { token: 'stale' }),
    async () =>
      (await udpClient(a.endpoints.sipOutbound)).ask(sipRequest({ headers: { To: undefined } })),
  ]
  for (const mishap of mishaps) {
    await mishap()
    await expect
      .poll(async () => reason(await b.screen({ from: a.number() }), 'origin').detail)
      .not.toMatch(/cannot be reached/)
    expect(reason(await b.screen({ from: a.number() }), 'origin').detail).toMatch(/cannot say/)
    await settle()
  }
})

test('a home node that is down or silent costs at most the deadline, and the call rings', async () => {
  const { a, b } = await promising(
    'ab',
    { signsAllCalls: true },
    { screening: { deadlineMs: 500 } },
  )
  a.services.federation.peers.serve(ORIGIN, () => new Promise(() => undefined))
  const silent = await b.screen({ from: a.number() })
  expect(silent).toMatchObject({ action: 'allow', identity: 'unverified' })
  expect(reason(silent, 'origin').detail).toBe('not checked: no result within 500 ms')
  await b.list('domain', 'block', a.number(1))
  expect(reason(await b.screen({ from: a.number(1) }), 'origin')).toBeUndefined()
  expect(
    reason(await b.screen({ from: a.number(), headers: { Privacy: 'id' } }), 'origin'),
  ).toBeUndefined()
  await a.stop()
  await expect.poll(() => b.connected()).toEqual([])
  expect(reason(await b.screen({ from: a.number() }), 'origin').detail).toBe(
    'not checked: a.example cannot be reached',
  )
})

test("only the callee's domain can ask, and only the caller's can deny", async () => {
  const { a, b, c, ca, identityOf } = await promising('abc')
  c.services.federation.peers.serve(ORIGIN, () => ({ answer: 'denied' }))
  await a.place(a.number(), b.number())
  const link = await (await rogue(ca)).link(a)
  for (const caller of [a.number(), a.number(1)]) {
    expect(await link.request('origin', { caller, callee: b.number() }, 10_000)).toEqual({
      answer: 'unknown',
    })
  }
  expect(await identityOf(a.number())).toBe('verified')
})

test('a domain with two nodes confirms a call that either placed', async () => {
  const { a, b, ca, clock, settle, identityOf } = await promising()
  const second = await member('a', { options: clock })
  await second.join(ca, [b])
  await expect
    .poll(async () =>
      (await b.api('GET', '/v1/domains/a.example')).nodes.filter((node) => node.connectedSince),
    )
    .toHaveLength(2)
  await settle()
  await second.place(a.number(), b.number())
  expect(await identityOf(a.number())).toBe('verified')
  await second.stop()
  expect(await identityOf(a.number(1))).toBe('unverified')
})
