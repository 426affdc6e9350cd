import { expect, test } from 'vitest'
import { MOST_GUESSES_PER_HOUR } from '../../../node/relations/guesses.js'
import { ANONYMOUS } from '../../../protocol/address.js'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import { federation, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { BOB, SHOP, subscriber } from './support.js'

const NUMBER = '+12025550100'

test.each([
  [BOB, /^bob\+[\da-z]{16}@b\.example$/],
  [NUMBER, /^tel:\+12025550100;ext=[1-9]\d{9}$/],
])('every address of a token for %s earns credit over HTTP and SIP', async (owner, form) => {
  const { node, add, credit, list } = await subscriber(owner)
  const { addresses } = await add('tokens')
  expect(addresses[0]).toMatch(form)
  expect(await credit()).toBeUndefined()
  for (const to of addresses) {
    expect(await credit({ to })).toMatchObject({
      points: -40,
      detail: expect.stringMatching(/"Shop"/),
    })
  }
  const proxy = await udpClient(node.endpoints.sip)
  const reply = await proxy.ask(sipRequest({ uri: addresses[1], headers: { 'Call-ID': 'sip' } }))
  expect(reply.header('Vouchline-Verdict')).toMatch(/action=allow;score=0;/)
  expect(await list()).toMatchObject([{ uses: 3, callers: [{ caller: SHOP, calls: 3 }] }])
})

test('a token works in capitals, for its own subscriber only, and never beats a block entry', async () => {
  const { node, add, credit } = await subscriber()
  const { value } = await add('tokens')
  await node.api('POST', '/v1/relations/carol/tokens', { label: 'Other' })
  expect((await credit({ to: `bob+${value.toUpperCase()}@b.example` })).points).toBe(-40)
  expect(await credit({ to: `carol+${value}@b.example` })).toBeUndefined()
  await node.list(BOB, 'block', SHOP)
  expect((await node.screen({ from: SHOP, to: `bob+${value}@b.example` })).action).toBe('reject')
})

test('a fork is one use and a dry run none, but a Call-ID cannot be used for ever', async () => {
  const { node, clock, add, credit, list } = await subscriber()
  const [to] = (await add('tokens', { maxUses: 1 })).addresses
  expect(reason(await node.check({ from: SHOP, to }), 'cross-media').points).toBe(-40)
  expect(await list()).toMatchObject([{ uses: 0, callers: [] }])
  for (const _branch of [1, 2]) expect((await credit({ to, callId: 'one' })).points).toBe(-40)
  const usedUp = { points: 0, detail: expect.stringMatching(/"Shop", but that is used up/) }
  expect(await credit({ to, callId: 'two' })).toMatchObject(usedUp)
  expect(await credit({ to, callId: 'one', from: '+13035550199' })).toMatchObject(usedUp)
  clock.advance(HOUR_MS)
  expect(await credit({ to, callId: 'one' })).toMatchObject(usedUp)
  expect(await list()).toMatchObject([{ state: 'used-up', uses: 1, refused: 3 }])
})

test('a leaked token shows its callers and reports, and its revocation outlasts a restart', async () => {
  const { node, base, add, credit, list } = await subscriber()
  const { addresses, value } = await add('tokens')
  const to = addresses[0]
  for (let n = 10; n < 22; n++) await credit({ to, from: `+130355501${n}` })
  const id = await node.report({ from: SHOP, to })
  await node.api('POST', '/v1/reports', { id, spam: true })
  const [leaked] = await list()
  expect(leaked).toMatchObject({ state: 'active', uses: 13, spamReports: 1 })
  expect(leaked.callers).toHaveLength(10)
  expect(leaked.callers[0].caller).toBe(SHOP)

  await node.api('POST', `${base}/${value}/revoke`)
  await node.restart()
  expect(await credit({ to })).toMatchObject({
    points: 0,
    detail: 'the call came by the token given to "Shop", but that is revoked',
  })
  await node.api('DELETE', `${base}/${leaked.id}`)
  expect(await credit({ to })).toBeUndefined()
  expect(await list()).toEqual([])
})

test('an expired token is named for a while, beside any relation that still earns', async () => {
  const { clock, add, credit, list } = await subscriber()
  const [to] = (await add('tokens', { expiresAt: '1d' })).addresses
  await add('addresses', { address: SHOP, label: 'Order', expiresAt: '10d' })
  clock.advance(2 * DAY_MS)
  expect(await credit({ to })).toMatchObject({
    points: -15,
    detail: expect.stringMatching(/"Order".*"Shop", but that has expired/),
  })
  clock.advance(90 * DAY_MS)
  expect(await credit({ to })).toBeUndefined()
  expect(await list()).toEqual([])
})

test('guessing extensions stops paying, and costs known callers nothing', async () => {
  const { node, clock, add, credit } = await subscriber(NUMBER)
  const [to] = (await add('tokens')).addresses
  const stranger = { to, from: '+13035550199' }
  const wrong = `tel:${NUMBER};ext=0000000000`
  await credit({ to })
  for (let n = 0; n < MOST_GUESSES_PER_HOUR; n++) {
    await credit({ to: `tel:${NUMBER};ext=12` })
    await node.check({ from: SHOP, to: wrong })
    expect(await credit({ to: wrong })).toBeUndefined()
  }
  const unchecked = await credit(stranger)
  expect(unchecked).toMatchObject({ points: 0, detail: expect.stringMatching(/too many wrong/) })
  expect(await credit({ ...stranger, to: wrong })).toEqual(unchecked)
  expect((await credit({ to })).points).toBe(-40)
  clock.advance(HOUR_MS)
  expect((await credit(stranger)).points).toBe(-40)
})

test("a withheld caller earns a secret's credit, and no relation betrays the number", async () => {
  const { add, credit, list } = await subscriber()
  const { addresses } = await add('tokens')
  await add('addresses', { address: SHOP })
  const withheld = { from: SHOP, headers: { Privacy: 'id' } }
  expect((await credit({ ...withheld, to: addresses[0] })).points).toBe(-40)
  expect(await credit(withheld)).toBeUndefined()
  expect(await list()).toMatchObject([
    { kind: 'address', uses: 0 },
    { kind: 'token', callers: [{ caller: ANONYMOUS }] },
  ])
})

test('a verified address earns more, and a spoofed call earns and uses nothing', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ options: clock }))
  const from = 'alice@a.example'
  await b.api('POST', '/v1/relations/bob/addresses', { address: from, label: 'Alice' })
  const token = await b.api('POST', '/v1/relations/bob/tokens', { label: 'Alice', maxUses: 1 })
  expect(reason(await b.screen(await a.place(from, BOB)), 'cross-media').points).toBe(-30)

  await a.api('PUT', '/v1/domain', { signsAllCalls: true })
  const call = { from, to: token.addresses[0] }
  await expect
    .poll(async () => {
      clock.advance(10_000)
      return (await b.check(call)).identity
    })
    .toBe('spoofed')
  const verdict = await b.screen(call)
  expect(verdict.identity).toBe('spoofed')
  expect(reason(verdict, 'cross-media')).toBeUndefined()
  expect((await b.api('GET', '/v1/relations/bob')).relations).toMatchObject([
    { kind: 'address', uses: 1 },
    { kind: 'token', uses: 0, refused: 0 },
  ])
})
