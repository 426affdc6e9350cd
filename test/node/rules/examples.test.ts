import { expect, test } from 'vitest'
import { federation } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest } from '../../support/sip.js'
import { BOB, helpersFor, ruledNode, ruleOf, STRANGER } from './support.js'

const SIP = { type: 'message/sip' }
const FROM_BOB = { From: `<sip:${BOB}@b.example>;tag=1` }

/** Each way to fall short of one of section 7's sub-rules. */
const FAULTS: [string, Record<string, unknown>][] = [
  ['user-authenticated', { From: '<sip:mallory@elsewhere.example>;tag=1' }],
  [
    'path-traversal',
    { Via: ['SIP/2.0/UDP proxy.example;branch=z9hG4bK1', 'SIP/2.0/UDP Relay.example:5060'] },
  ],
  ['path-traversal', { Route: '<sip:proxy.example;lr>, <sip:198.51.100.7;lr>' }],
  ['path-traversal', { 'Record-Route': '<sip:relay.example;lr>' }],
  ['headers', { From: '<sip:dialler@b.example>;tag=1' }],
  ['headers', { To: '"Hot line" <tel:+19005550199>' }],
  ['headers', { Contact: '<sip:bob@198.51.100.7:5062;transport=tcp>' }],
  ['headers', { 'Reply-To': 'Sales <sip:sales@relay.example>' }],
  ['headers', { Organization: 'Cheap Loans Ltd' }],
]

test("OntoSPIT's source-domain rule forwards an INVITE only if its three sub-rules hold", async () => {
  const { node, importExample } = await ruledNode()
  for (const entry of ['*@relay.example', '198.51.100.0/24', '+1900*', 'dialler@b.example'])
    await node.list('domain', 'block', entry)
  const send = (headers) =>
    node.api(
      'POST',
      '/v1/outbound',
      sipRequest({ uri: `sip:${STRANGER}@c.example`, headers: { ...FROM_BOB, ...headers } }),
      SIP,
    )
  const clean = {
    Route: '<sip:proxy.example;lr>',
    Contact: '<sip:bob@192.0.2.4>',
    Organization: 'Bakery',
  }

  await importExample('table-5.ttl')
  expect(ruleOf(await send(clean))).toBe('forward-invite')
  for (const [, fault] of FAULTS)
    expect([fault, ruleOf(await send(fault))]).toEqual([fault, undefined])

  await importExample('section-7.ttl')
  for (const headers of [{}, clean]) expect(await send(headers)).toMatchObject({ action: 'allow' })
  for (const [name, fault] of FAULTS) {
    const verdict = await send(fault)
    expect([fault, verdict.action, ruleOf(verdict)]).toEqual([fault, 'reject', name])
  }
})

test("OntoSPIT's target-domain rule establishes a call if its domain and user are in order", async () => {
  const { a, b } = await federation('ab')
  await helpersFor(b).importExample('table-5.ttl')
  const call = async (n) => b.screen(await a.place(a.number(n), b.number(n)))
  expect(ruleOf(await call(1))).toBe('establish-call')
  expect(ruleOf(await b.screen({ from: STRANGER }))).toBeUndefined()
  await b.report(await a.place(a.number(2), b.number()))
  expect(ruleOf(await call(2))).toBeUndefined()
  await b.list('domain', 'block', '*@a.example')
  expect(await call(1)).toMatchObject({ action: 'reject' })
})

test('each criterion on traffic matches from its threshold on, and for its window', async () => {
  const clock = movableClock()
  const { node, importExample, inbound, outbound } = await ruledNode({
    options: { now: clock.now },
  })
  await importExample('criteria.ttl')
  const zigzag = (n) => `+1303555${n % 2 ? 1 : 2}${100 + n}`
  let serial = 0
  /** Which of a subscriber's calls was the first to match, and what it matched. */
  async function firstMatch(subscriber, callOf, event?) {
    for (let n = 1; n <= 40; n++) {
      const callId = `call-${++serial}`
      const verdict = await outbound({
        from: node.number(subscriber),
        to: zigzag(n),
        callId,
        ...callOf(n),
      })
      if (ruleOf(verdict)) return [n, ruleOf(verdict)]
      if (event) await node.api('POST', '/v1/events', { callId, ...event })
    }
  }
  const plain = () => ({})
  expect(await firstMatch(1, plain, { type: 'answered' })).toEqual([31, 'rate'])
  expect(await firstMatch(2, (n) => ({ to: `+1303555${1000 + 7 * n}` }))).toEqual([
    10,
    'address-pattern',
  ])
  expect(
    await firstMatch(3, (n) => ({ to: `${String.fromCharCode(96 + n)}nn@c.example` })),
  ).toEqual([10, 'address-pattern'])
  expect(await firstMatch(4, plain, { type: 'failed', status: 486 })).toEqual([21, 'few-answered'])
  expect(await firstMatch(5, plain, { type: 'failed', status: 404 })).toEqual([11, 'errors'])
  expect(await firstMatch(6, () => ({ method: 'MESSAGE', body: 'Hello' }))).toEqual([
    20,
    'same-size',
  ])
  expect(await firstMatch(7, () => ({ callId: 'forked', to: STRANGER }))).toBeUndefined()
  clock.advance(5 * 60_000)
  expect(ruleOf(await outbound({ from: node.number(1) }))).toBeUndefined()

  expect(ruleOf(await inbound({ headers: { Subject: 'You have WON' } }))).toBe('spam-words')
  expect(ruleOf(await inbound({ method: 'MESSAGE', body: 'Your extended warranty' }))).toBe(
    'spam-words',
  )
})

test("a subscriber's examples keep their own time, and let a second try through", async () => {
  const now = () => Date.parse('2027-01-15T14:00:00Z')
  const { node, importExample, inbound, outbound } = await ruledNode({ options: { now } })
  await node.api('PUT', `/v1/policies/${BOB}`, { voicemail: 'sip:box@b.example' })
  await importExample('subscriber.ttl', `owner=${encodeURIComponent(BOB)}`)
  expect(ruleOf(await inbound({ from: '+14155550142' }))).toBeUndefined()
  await node.api('PUT', `/v1/policies/${BOB}`, {
    timeZone: 'Asia/Tokyo',
    voicemail: 'sip:box@b.example',
  })
  expect(await inbound()).toMatchObject({ action: 'voicemail' })
  expect(ruleOf(await inbound())).toBe('second-try')
  expect(ruleOf(await outbound({ to: '+19005550199' }))).toBe('no-premium-rate')
})
