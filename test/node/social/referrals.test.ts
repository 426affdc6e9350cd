import { expect, test } from 'vitest'
import { SEARCH } from '../../../protocol/referral.js'
import { DAY_MS } from '../../../protocol/time.js'
import { federation, loneNode, reason } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'
import { movableClock } from '../../support/scratch.js'

const STRANGER = '+13035550142'
const creditIn = (verdict, check = 'referral') => -(reason(verdict, check)?.points ?? 0) || 0
const find = (node, caller, more = '') =>
  node.api('GET', `/v1/referrals/${node.number()}?caller=${caller}${more}`)

/** Each is a node, standing for its first number, or a node and one of its subscribers. */
async function befriend(...chain) {
  const people = chain.map((each) => (Array.isArray(each) ? each : [each, each.number()]))
  for (const [index, [node, address]] of people.slice(1).entries()) {
    const [otherNode, other] = people[index]
    await node.list(address, 'allow', other)
    await otherNode.list(other, 'allow', address)
  }
}

test('along a chain of six domains, credit falls with each hop and is zero past the limit', async () => {
  const { a, all } = await federation('abcdef')
  await befriend(...all)
  const credits = async () => {
    const found = []
    for (const home of all.slice(2))
      found.push(creditIn(await a.screen(await home.place(home.number(), a.number()))))
    return found
  }
  expect(await credits()).toEqual([14, 7, 0, 0])
  const trusts = []
  for (const home of all.slice(2)) trusts.push((await find(a, home.number(), '&hops=6')).referral)
  expect(trusts).toEqual(
    [0.48, 0.23, 0.111, 0.053].map((trust, index) => ({
      via: [all[1].number()],
      hops: index + 2,
      trust,
    })),
  )
  expect((await a.http('GET', `/v1/referrals/${a.number()}?caller=1001&hops=7`)).status).toBe(400)
})

test('an unverified caller gets half the credit, and a withheld one is not asked about', async () => {
  const { a, b } = await federation('ab')
  await befriend(a, b)
  await b.list(b.number(), 'allow', STRANGER)
  expect(creditIn(await a.screen({ from: STRANGER }))).toBe(7)
  expect(creditIn(await a.screen({ from: STRANGER, headers: { Privacy: 'id' } }))).toBe(0)
})

test('a spoofed caller gets no credit', async () => {
  const clock = movableClock()
  const { a, b, c } = await federation('abc', () => ({ options: clock }))
  await befriend(a, b, c)
  await c.api('PUT', '/v1/domain', { signsAllCalls: true })
  const verdict = () => {
    clock.advance(10_000)
    return a.screen({ from: c.number() })
  }
  await expect.poll(verdict).toMatchObject({ identity: 'spoofed', action: 'reject', score: 100 })
  expect((await verdict()).reasons.filter(({ points }) => points < 0)).toEqual([])
})

test('removing a contact or opting out ends referrals, cached or not, at any distance', async () => {
  const { a, b, c } = await federation('abc')
  await befriend(a, b, c)
  const credit = async () => creditIn(await a.screen({ from: STRANGER }))
  const entry = (node, address) => `/v1/lists/${node.number()}/allow/${address}`
  const changes = [
    [c, entry(c, STRANGER), 'DELETE', 'PUT'],
    [c, entry(c, b.number()), 'DELETE', 'PUT'],
    [a, entry(a, b.number()), 'DELETE', 'PUT'],
    ...[a, b, c].map((node) => [
      node,
      `/v1/preferences/${node.number()}`,
      'PUT',
      'PUT',
      { referrals: false },
      { referrals: true },
    ]),
    [b, '/v1/preferences/domain', 'PUT', 'PUT', { referrals: false }, { referrals: true }],
  ]
  expect(await credit()).toBe(0)
  await c.api('PUT', entry(c, STRANGER))
  for (const [node, path, end, restore, endBody, restoreBody] of changes) {
    await expect.poll(credit).toBe(3)
    await node.api(end, path, endBody)
    await expect.poll(credit).toBe(0)
    await node.api(restore, path, restoreBody)
  }
})

test('a repeated search is answered from the cache', async () => {
  const { a, b } = await federation('ab')
  await befriend(a, b)
  await b.list(b.number(), 'allow', STRANGER)
  let asked = 0
  const { contacts } = b.services.social
  const opinion = contacts.opinion.bind(contacts)
  contacts.opinion = (owner, address) => {
    if (address === STRANGER) asked++
    return opinion(owner, address)
  }
  for (const _ of [1, 2, 3]) expect(creditIn(await a.screen({ from: STRANGER }))).toBe(7)
  expect(asked).toBe(1)
})

test("someone who is not the referrer's contact learns nothing, and nobody can ask in another's name", async () => {
  const { a, b, ca } = await federation('ab')
  await befriend(a, b)
  await b.list(b.number(), 'allow', STRANGER)
  await b.list(b.number(), 'allow', '*@x.example')
  await b.list(b.number(), 'allow', 'friend@x.example')
  await a.list(a.number(1), 'allow', b.number())
  expect(creditIn(await a.screen({ from: STRANGER, to: a.number(1) }))).toBe(0)

  const link = await (await rogue(ca)).link(b)
  let searches = 0
  async function leads(from, caller, to = b.number()) {
    const query = {
      id: `${++searches}`.padStart(22, 'a'),
      caller,
      method: 'flood',
      depth: 0,
      timeMs: 100,
    }
    const { answer } = await link.request(
      'search',
      { query, asks: [{ from, to, budget: 0 }] },
      10_000,
    )
    return answer && JSON.parse(Buffer.from(answer.split('.')[1], 'base64url')).leads
  }
  expect(await leads('friend@x.example', STRANGER)).toEqual([{ trust: 1, listed: 1, blocked: 0 }])
  const nothing = await leads('friend@x.example', '+14155550100')
  expect(await leads('eve@x.example', STRANGER)).toEqual(nothing)
  expect(await leads('*@x.example', STRANGER)).toEqual(nothing)
  expect(await leads('friend@x.example', '*@x.example')).toEqual(nothing)
  expect(await leads('eve@x.example', STRANGER, b.number(9))).toEqual(nothing)
  expect(await leads(a.number(), STRANGER)).toBeUndefined()
})

test('a peer that searches too much is refused until its allowance has grown again', async () => {
  const { a, ca } = await federation('a')
  const link = await (await rogue(ca)).link(a)
  const query = { id: 'a'.repeat(22), caller: STRANGER, method: 'flood', depth: 1, timeMs: 100 }
  const ask = () =>
    link.request(
      'search',
      { query, asks: [{ from: 'eve@x.example', to: a.number(), budget: 999 }] },
      10_000,
    )
  const replies = await Promise.all(Array.from({ length: 100 }, ask))
  expect(replies[0].answer).toBeDefined()
  expect(await a.metric('dropped_total', 'search-limit')).toBe(
    replies.filter(({ answer }) => !answer).length,
  )
  expect(replies.filter(({ answer }) => answer).length).toBeLessThan(60)
  await expect.poll(async () => (await ask()).answer).toBeDefined()
})

test('a liar gains no more than its own edge, and a forged answer gets it throttled', async () => {
  const { a, b } = await federation('ab')
  await befriend(a, b)
  const { contacts } = b.services.social
  Object.assign(contacts, {
    opinion: () => 'allow',
    contactsOf: async () =>
      Array.from({ length: 500 }, (_, n) => ({ address: b.number(n + 1), domain: b.domain })),
    edge: () => 1,
  })
  expect(await find(a, STRANGER)).toMatchObject({
    referral: { trust: 0.48 },
    whitelist: { listed: 1 },
  })
  expect((await find(a, STRANGER, '&hops=2')).whitelist.result).toBe('fail')

  b.services.federation.peers.serve(SEARCH, () => ({ answer: 'forged' }))
  expect((await find(a, STRANGER)).referral).toBeUndefined()
  expect((await a.api('GET', '/v1/domains/b.example')).nodes[0].throttled).toBe(true)
})

test('at the deadline the call uses the answers so far, and says what is missing', async () => {
  const { a, b, c } = await federation('abc', () => ({
    settings: { screening: { deadlineMs: 2000 } },
  }))
  await befriend(b, a, c)
  await b.list(b.number(), 'allow', STRANGER)
  c.services.federation.peers.serve(SEARCH, () => new Promise(() => undefined))
  const { action, reasons } = await a.screen({ from: STRANGER })
  expect(action).toBe('allow')
  expect(reasons.filter(({ check }) => check === 'referral')).toMatchObject([
    { points: -7 },
    { detail: expect.stringMatching(/^not checked: 1 of the callee's 2 contacts/) },
  ])
})

test('silence further on is reported too, and is not cached', async () => {
  const { a, b, c } = await federation('abc', () => ({
    settings: { screening: { deadlineMs: 2000 } },
  }))
  await befriend(a, b, c)
  await c.list(c.number(), 'allow', STRANGER)
  const [{ link }] = c.services.federation.peers.all().filter(({ domain }) => domain === b.domain)
  link.connection.maConn.pause()
  expect(reason(await a.screen({ from: STRANGER }), 'referral').detail).toMatch(/^not checked/)
  link.connection.maConn.resume()
  expect(creditIn(await a.screen({ from: STRANGER }))).toBe(3)
})

test("a referrer's weight falls with spam and rises with wanted calls, one step for each call", async () => {
  const { a, b } = await federation('ab')
  await befriend(a, b)
  await b.list(b.number(), 'allow', STRANGER)
  const edge = async () => (await a.api('GET', `/v1/contacts/${a.number()}`)).referrers[0].edge
  const { id } = await a.screen({ from: STRANGER, callId: 'one' })
  for (const _ of [1, 2])
    await a.api('POST', '/v1/events', { callId: 'one', type: 'ended', duration: 40 })
  expect(await edge()).toBe(0.889)
  for (const _ of [1, 2]) await a.api('POST', '/v1/reports', { id, spam: true })
  expect(await edge()).toBe(0.686)
  expect(creditIn(await a.screen({ from: STRANGER }))).toBe(6)
  await a.api('DELETE', `/v1/reports/${id}`)
  expect(await edge()).toBe(0.8)
})

test('a referral obtained in advance counts while its signer is down, and not once it is taken back', async () => {
  const clock = movableClock()
  const { a, b, c } = await federation('abc', () => ({ options: clock }))
  const request = (callee) => c.http('POST', `/v1/referrals/${c.number()}`, { callee })
  await befriend(a, b, c)
  expect((await request(a.number(1))).status).toBe(404)
  expect((await request(a.number())).body.by).toBe(b.number())
  const referralOf = async (change = {}) =>
    reason(await a.screen({ ...(await c.place(c.number(), a.number())), ...change }), 'referral')

  await b.api('DELETE', `/v1/lists/${b.number()}/allow/${c.number()}`)
  expect(await referralOf()).toBeUndefined()
  await b.stop()
  await expect
    .poll(referralOf)
    .toMatchObject({ points: -14, detail: expect.stringContaining('in a signed referral') })
  expect(await referralOf({ from: STRANGER })).toMatchObject({
    points: 0,
    detail: 'the referral is for another call',
  })
  const { headers } = await c.place(c.number(), a.number())
  clock.advance(DAY_MS)
  expect(await referralOf({ headers })).toMatchObject({
    points: 0,
    detail: 'the referral has expired',
  })
})

test("the whitelist passes on two friends, or on one and a friend's friend; friends' blocks count against", async () => {
  const { a, b, c } = await federation('abc')
  const [callee, one, two, further] = [a, b, c, [c, c.number(1)]]
  await befriend(one, callee, two)
  await befriend(one, further, two)
  await befriend(one, two)
  const whitelist = async () =>
    (await a.api('GET', `/v1/whitelist/${a.number()}?caller=${STRANGER}`)).whitelist
  await b.list(b.number(), 'allow', STRANGER)
  expect(await whitelist()).toMatchObject({ result: 'fail', levels: [{ count: 1 }, { count: 0 }] })
  // Two paths lead to this subscriber, who is counted once.
  await c.list(c.number(1), 'allow', STRANGER)
  expect(await whitelist()).toMatchObject({
    result: 'pass',
    trust: 0.6,
    levels: [{ count: 1 }, { count: 1 }],
  })
  await c.list(c.number(), 'allow', STRANGER)
  expect(await whitelist()).toMatchObject({
    result: 'pass',
    trust: 0.667,
    levels: [{ count: 2, pass: 2 }],
  })
  expect(creditIn(await a.screen({ from: STRANGER }), 'expanded-whitelist')).toBe(13)

  for (const node of [b, c]) await node.list(node.number(), 'block', '+14155550100')
  const verdict = await a.screen({ from: '+14155550100' })
  expect([verdict.action, creditIn(verdict, 'expanded-whitelist')]).toEqual(['label', -30])
})

test('a lone node searches among its own subscribers, and a well-known caller does not wait for DNS', async () => {
  const settings = { screening: { deadlineMs: 10_000 }, dns: { blockLists: ['list.example'] } }
  const node = await loneNode({
    settings,
    options: { resolve: () => new Promise(() => undefined) },
  })
  await befriend([node, node.number(1)], node, [node, node.number(2)])
  for (const n of [1, 2]) await node.list(node.number(n), 'allow', STRANGER)
  const verdict = await node.screen({ from: STRANGER, source: '192.0.2.99' })
  expect(verdict.reasons.map(({ check }) => check)).toEqual([
    'stranger',
    'referral',
    'expanded-whitelist',
  ])
})
