import { expect, test, vi } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { authority, federation, loneNode, member, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

test('a call signed in one domain is verified in the other, even with the first one down', async () => {
  const { a, b } = await federation('ab')
  const byName = await a.place('sip:alice@a.example', 'bob@b.example')
  const byNumber = await a.place('2025510001', 'tel:+1-202-552-0001')
  await a.stop()
  await b.restart()
  for (const call of [
    byName,
    { ...byNumber, from: 'sip:12025510001@carrier.example', to: '2025520001' },
  ]) {
    const verdict = await b.screen(call)
    expect(verdict).toMatchObject({ action: 'allow', identity: 'verified' })
    expect(reason(verdict, 'scorecard').points).toBeLessThan(0)
  }
})

test('a retransmitted or forked INVITE is no replay; another call is, even after a restart', async () => {
  const { a, b } = await federation('ab')
  const call = await a.place('alice@a.example', 'bob@b.example')
  await a.stop()
  const identityAs = async (callId, change = {}) =>
    (await b.screen({ ...call, callId, ...change })).identity
  expect((await b.check({ ...call, callId: 'dry run' })).identity).toBe('verified')
  expect(await identityAs('redirected', { to: 'carol@b.example' })).toBe('unverified')
  expect([await identityAs('one'), await identityAs('one')]).toEqual(['verified', 'verified'])
  await b.restart()

  // The last character of a signature has spare bits, so one token has several spellings.
  const respelt = call.headers['Vouchline-Proof'].replace(/.(?=;)/, (last) =>
    String.fromCharCode(last.charCodeAt(0) + 1),
  )
  for (const headers of [call.headers, { ...call.headers, 'Vouchline-Proof': respelt }]) {
    const replay = await b.screen({ ...call, headers, callId: 'two' })
    expect(replay.identity).toBe('unverified')
    expect(reason(replay, 'scorecard')).toMatchObject({
      points: 0,
      detail: expect.stringContaining('replay'),
    })
  }
  expect(await identityAs(undefined)).toBe('unverified')
})

test('a bad card scores exactly as no card does, and the verdict says why', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ options: clock }))
  const impostor = await member('a')
  await impostor.join(await authority())
  const call = await a.place('alice@a.example', 'bob@b.example')
  await a.stop()
  const { score } = await b.screen({ ...call, headers: {} })
  const refusal = async (change) => {
    const verdict = await b.screen({ ...call, ...change })
    expect(verdict).toMatchObject({ identity: 'unverified', score })
    return reason(verdict, 'scorecard').detail
  }
  expect(await refusal(await impostor.place(call.from, call.to))).toMatch(
    /no member that this node knows/,
  )
  expect(await refusal({ from: 'mallory@a.example' })).toMatch(/another caller/)
  expect(await refusal({ headers: { ...call.headers, 'Vouchline-Scorecard': 'junk' } })).toMatch(
    /malformed/,
  )
  expect(await refusal({ headers: { ...call.headers, 'Vouchline-Proof': '' } })).toMatch(
    /without its call proof/,
  )
  clock.advance(61_000)
  expect(await refusal({})).toMatch(/expired/)
})

test('a verified caller can still be blocked, by address or by domain', async () => {
  const { a, b } = await federation('ab')
  await b.list('domain', 'block', '*@a.example')
  expect(await b.screen(await a.place(a.number(), b.number()))).toMatchObject({
    action: 'reject',
    score: 100,
    identity: 'verified',
  })
})

test('a node signs only for its own, certified subscribers who show their number', async () => {
  const clock = movableClock()
  const a = await member('a', { options: clock })
  const unsigned = async (call) => {
    const verdict = await a.api('POST', '/v1/outbound', {
      from: 'alice',
      to: 'bob@b.example',
      ...call,
    })
    expect([verdict.action, verdict.headers]).toEqual(['allow', {}])
    return reason(verdict, 'scorecard').detail
  }
  expect(await unsigned({})).toMatch(/joined no federation/)
  await a.join(await authority(clock))
  a.configure({ numbers: ['+1202551', '+1415'] })
  await a.restart()
  expect(await unsigned({ from: 'carol@c.example' })).toMatch(/no subscriber/)
  expect(await unsigned({ from: '+14155550100' })).toMatch(/does not cover/)
  expect(await unsigned({ headers: { Privacy: 'id' } })).toMatch(/withheld/)
  clock.advance(366 * DAY_MS)
  expect(await unsigned({})).toMatch(/expired/)
})

test('the headers stay under 1,000 bytes, however long the names', async () => {
  const ca = await authority()
  for (const domain of [
    'a.example',
    `${'d'.repeat(26)}.example`,
    `${'e'.repeat(28)}.example`,
    `${'f'.repeat(60)}.`.repeat(4).concat('example'),
  ]) {
    const node = await loneNode({ domain, numbers: [] })
    await node.join(ca)
    for (const user of ['u', 'u'.repeat(26), 'u'.repeat(256)]) {
      const call = await node.place(`${user}@${domain}`, `${user.toUpperCase()}@${domain}`)
      const lines = Object.entries(call.headers).map(([name, value]) => `${name}: ${value}\r\n`)
      expect(lines.join('').length).toBeLessThan(1000)
      expect(call.headers['Vouchline-Scorecard'], 'a plain card needs no fetch').not.toMatch(
        /^ref:/,
      )
      expect((await node.screen(call)).identity).toBe('verified')
    }
  }
})

test('a verification waits for no thread pool, and one that breaks is a gap', async () => {
  const node = await loneNode()
  await node.join(await authority())
  const [first, second] = [await node.place('alice', 'bob'), await node.place('carol', 'bob')]
  vi.spyOn(crypto.subtle, 'verify').mockReturnValue(new Promise(() => undefined))
  expect((await node.screen(first)).identity).toBe('verified')

  vi.spyOn(node.services.federation.directory, 'credential').mockImplementationOnce(() => {
    throw new Error('broken')
  })
  const verdict = await node.screen(second)
  expect(verdict).toMatchObject({ action: 'allow', identity: 'unverified' })
  expect(reason(verdict, 'scorecard').detail).toMatch(/^not checked: an internal error/)
})
