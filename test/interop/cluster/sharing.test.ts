import { X509Certificate } from 'node:crypto'
import { expect, test } from 'vitest'
import { HOUR_MS } from '../../../protocol/time.js'
import { CHALLENGE_ALL, challenged } from '../../support/challenged.js'
import { CONSENTING, furnish } from '../../support/household.js'
import { reason } from '../../support/nodes.js'
import { Phone } from '../../support/phone.js'
import { postgresForFile } from '../../support/postgres.js'
import { movableClock } from '../../support/scratch.js'
import { identity, install, pin, present, tn } from '../../support/shaken.js'
import { pki } from '../../support/shaken-pki.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { actionAt, federated, STRANGER, twoProcesses } from './support.js'

const server = postgresForFile()
const times = (count: number) => [...Array(count).keys()]

test('what is set at one process decides calls at the other', async () => {
  const { now, advance } = movableClock()
  const spec = { settings: { behaviour: { enabled: false } }, options: { now } }
  const { one, two } = await twoProcesses(server, spec)
  const to = one.number(1)
  const action = actionAt(two, { to })
  // Each first answer is cached, and must not outlive the change.
  expect(await action()).toBe('allow')
  await one.list(to, 'block', '+1303*')
  await expect.poll(action).toBe('reject')
  const proxy = await udpClient(two.endpoints.sip)
  expect((await proxy.ask(sipRequest({ uri: `sip:${to}@a.example` }))).status).toBe(608)

  await one.api('POST', '/v1/outbound', { from: to, to: '911' })
  await expect.poll(action).toBe('allow')

  const other = actionAt(two, { to: one.number(2) })
  await one.api('PUT', '/v1/rules/domain/all', { on: 'inbound', when: 'true', then: 'reject' })
  await expect.poll(other).toBe('reject')
  await one.api('PUT', '/v1/policies/domain', { monitor: true })
  await expect.poll(other).toBe('allow')

  const { contacts } = two.services.social
  await one.list(to, 'allow', one.number(3))
  await expect.poll(() => contacts.contactsOf(to)).toHaveLength(1)
  await one.list(to, 'allow', one.number(3), { expiresAt: '1h' })
  advance(2 * HOUR_MS)
  await expect.poll(() => contacts.contactsOf(to)).toEqual([])

  // A client behind a load balancer reads its own writes at once.
  const { token, id } = await one.api('POST', '/v1/tokens', { role: 'admin' })
  await two.api('DELETE', '/v1/rules/domain/all', undefined, { token })
  expect((await one.api('GET', '/v1/rules')).rules).toEqual([])
  await one.api('DELETE', `/v1/tokens/${id}`)
  expect((await two.http('GET', '/v1/rules', undefined, { token })).status).toBe(401)

  // A card from one process must verify with the certificate that the other hands out.
  const [header] = (await one.api('GET', '/v1/redress/card')).split('.')
  const { pathname, search } = new URL(JSON.parse(Buffer.from(header, 'base64url').toString()).x5u)
  const keyAt = async (node, path) => new X509Certificate(await node.api('GET', path)).publicKey
  expect((await keyAt(two, pathname + search)).equals(await keyAt(one, pathname))).toBe(true)
})

test('changes made at both processes at once are all kept, and counted once', async () => {
  const { one, two, both } = await twoProcesses(server)
  const owner = one.number(1)
  const forms = ['+13035550100', '+1404*', '*@spam.example', '192.0.2.0/24', '+150*', 'x@y.example']
  const rule = { on: 'inbound', when: 'score > 99', then: 'label' }
  await Promise.all([
    ...forms.map((entry, n) => both[n % 2].list(owner, 'block', entry)),
    ...times(6).map((n) => both[n % 2].api('PUT', `/v1/rules/${owner}/rule-${n}`, rule)),
    ...both.map((node) => node.list(owner, 'allow', STRANGER)),
  ])
  const callers = ['+13035550100', '+14045550100', 'a@spam.example', '+15055550100', 'x@y.example']
  for (const node of both) {
    expect((await node.api('GET', `/v1/rules/${owner}`)).rules).toHaveLength(6)
    for (const call of [
      ...callers.map((from) => ({ from })),
      { from: 'z@z.example', source: '192.0.2.1' },
    ])
      expect((await node.check({ to: owner, ...call })).action).toBe('reject')
    expect(await node.rows()).toContainEqual(expect.stringMatching(/^list-outlines .*"count":7,/))
  }

  // Removing one relation twice must not hide the other, and a use must not undo a revocation.
  const add = (label) => one.api('POST', `/v1/relations/${owner}/tokens`, { label })
  const [gone, kept] = [await add('gone'), await add('kept')]
  const removals = both.map((node) => node.http('DELETE', `/v1/relations/${owner}/${gone.id}`))
  expect((await Promise.all(removals)).map(({ status }) => status).sort()).toEqual([200, 404])
  const used = await two.screen({ from: '+12125550142', to: kept.addresses[0] })
  expect(reason(used, 'cross-media').points).toBeLessThan(0)
  await one.api('POST', `/v1/relations/${owner}/${kept.id}/revoke`)
  const relations = async () =>
    (await one.api('GET', `/v1/relations/${owner}`)).relations.map((each) => [
      each.state,
      each.uses + each.refused,
    ])
  await expect.poll(relations).toEqual([['revoked', 1]])

  const { id } = await one.screen({ from: '+12125550143' })
  const receipts = both.map((node) => node.api('POST', '/v1/reports', { id, spam: true }))
  expect((await Promise.all(receipts)).filter(({ counted }) => counted)).toHaveLength(1)
  for (const node of both) {
    const { unverified } = await node.api('GET', '/v1/reputation/+12125550143')
    expect(unverified.raters).toMatchObject([{ domain: 'a.example', reports: 1 }])
  }
})

test('events and reports find a verdict that the other process gave a moment ago', async () => {
  const { one, two, both } = await twoProcesses(server)
  const proxy = await udpClient(one.endpoints.sip)
  const uri = `sip:${one.number()}@a.example`
  const reply = await proxy.ask(sipRequest({ uri, headers: { 'Call-ID': 'split' } }))
  const [, id] = /id=(\w+)/.exec(reply.header('Vouchline-Verdict'))
  const event = (node, body) => node.api('POST', '/v1/events', { callId: 'split', ...body })
  expect(await event(two, { type: 'answered' })).toEqual({ known: true })
  expect(await event(one, { type: 'ended', duration: 95 })).toEqual({ known: true })
  expect(await event(two, { type: 'answered', callId: 'never' })).toEqual({ known: false })

  const spam = await two.screen({ from: '+12125550143' })
  expect(await one.api('POST', '/v1/reports', { id: spam.id, spam: true })).toMatchObject({
    counted: true,
  })
  for (const node of both) {
    const { calls } = await node.api('GET', '/v1/calls')
    expect(calls.map((call) => call.id)).toEqual([spam.id, id])
    expect(node.services.callLog.get(id).outcome).toMatchObject({
      answeredMs: expect.any(Number),
      durationSeconds: 95,
    })
    expect((await node.api('GET', `/v1/reputation/${STRANGER}`)).unverified.wanted).toBe(1)
  }

  // A dialler is noticed though each process sees only half of its calls.
  const from = one.number(9)
  for (const n of times(20)) {
    const callId = `dialled-${n}`
    await both[n % 2].api('POST', '/v1/outbound', {
      from,
      to: `+1415${2_000_000 + n * 37}`,
      callId,
    })
    await event(both[n % 2], { callId, type: 'ended', duration: 3, endedBy: 'callee' })
    await two.api('GET', '/v1/calls?limit=1')
  }
  const listed = async (node) => (await node.api('GET', '/v1/greylist')).subscribers
  for (const node of both)
    await expect.poll(() => listed(node)).toMatchObject([{ subscriber: from }])
  await one.api('DELETE', `/v1/greylist/${from}`)
  expect(await listed(two)).toEqual([])
})

test('a token or a proof serves one call, whichever process sees the second', async () => {
  const { one, two, both, b } = await federated(server)
  const { root, leaf } = await pki()
  for (const node of both) install(node, 'root.pem', root.pem)
  await pin(one, leaf.chain)
  const fresh = () => identity(leaf, { dest: { tn: [tn(one.number()).tn] } })
  for (const node of both)
    await expect.poll(async () => (await present(node, await fresh())).identity).toBe('verified')

  const calls = [
    { from: STRANGER, headers: { Identity: await fresh() } },
    await b.place(b.number(), one.number()),
  ]
  for (const call of calls) {
    expect((await one.screen({ ...call, callId: 'first' })).identity).toBe('verified')
    const replayed = async () => (await two.check({ ...call, callId: 'second' })).identity
    await expect.poll(replayed).toBe('unverified')
    expect((await two.screen({ ...call, callId: 'first' })).identity).toBe('verified')
  }

  // Cards that were signed before a claim changed are not used again.
  const cardAt = async (node) =>
    (await node.place(one.number(), b.number())).headers['Vouchline-Scorecard']
  const before = await cardAt(two)
  expect(await cardAt(two)).toBe(before)
  await one.api('PUT', `/v1/claims/${one.number()}/identity.authenticated`, { verifier: 'desk' })
  await expect.poll(() => cardAt(two)).not.toBe(before)
})

test('a person who is erased at one process is gone from the other', async () => {
  const { one, two } = await federated(server, CONSENTING)
  const owner = one.number(77)
  await furnish(one, owner)
  const exported = async (node) => (await node.api('GET', `/v1/people/${owner}`)).data
  expect(await exported(two)).toEqual(await exported(one))
  expect((await one.api('GET', '/v1/overview')).outbound).toBe(1)
  await two.api('DELETE', `/v1/people/${owner}`)
  for (const node of [one, two]) {
    expect(await exported(node)).toEqual({})
    expect((await node.api('GET', '/v1/overview')).outbound).toBe(0)
    expect((await node.rows()).filter((row) => row.includes(owner))).toEqual([])
  }
})

test('the onward leg of a challenged call may be screened by the other process', async ({
  onTestFinished,
}) => {
  const { one, two } = await twoProcesses(server, { settings: CHALLENGE_ALL })
  const phone = await new Phone().open()
  onTestFinished(() => phone.close())
  const to = one.number()
  // A withheld caller is not remembered, so only the pass can let the leg through.
  const call = await challenged(phone, one.endpoints.sip, {
    uri: `sip:${to}@a.example`,
    headers: ['Privacy: id'],
  })
  await call.media.press(await call.media.sum())
  const { invite } = await call.onward()
  const leg = {
    from: call.caller,
    to,
    headers: { Privacy: 'id' },
    callId: invite.header('Call-ID'),
  }
  expect(await two.screen(leg)).toMatchObject({ action: 'allow', id: call.id })
  await expect.poll(async () => (await one.check(leg)).action).toBe('challenge')
})
