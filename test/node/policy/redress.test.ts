import { X509Certificate } from 'node:crypto'
import { compactVerify, decodeProtectedHeader } from 'jose'
import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { authority, reason } from '../../support/nodes.js'
import { sipRequest, tcpClient } from '../../support/sip.js'
import { BLOCKED, BOB, EVE, STRANGER, steadyNode, wav } from './support.js'

const blockedInvite = () => sipRequest({ headers: { From: `<tel:${BLOCKED}>;tag=1` } })

/** What a rejected caller does with a 608: it has no token, and trusts only the certificate. */
async function fetchCard(callInfo: string) {
  const [, url] = /^<(http:\/\/127\.0\.0\.1:.+)>;purpose=jwscard$/.exec(callInfo)
  const token = await (await fetch(url)).text()
  const header = decodeProtectedHeader(token)
  const certificate = new X509Certificate(await (await fetch(header.x5u)).text())
  const { payload } = await compactVerify(token, certificate.publicKey)
  return { header, certificate, ...JSON.parse(Buffer.from(payload).toString()) }
}

test('a 608 leads to a fresh signed contact card, on a lone node and on a member', async () => {
  let aheadMs = 0
  const redress = { contact: { name: 'B Telecom', tel: '+1 202 555 0199' } }
  const { node, call } = await steadyNode({ redress }, { now: () => Date.now() + aheadMs })
  const reply = await (await tcpClient(node.endpoints.sip)).ask(blockedInvite())
  const callInfo = reply.header('Call-Info')
  expect(await call({ from: BLOCKED })).toMatchObject({
    status: reply.status,
    headers: { 'Call-Info': callInfo },
  })
  const lone = await fetchCard(callInfo)
  expect(lone.header).toMatchObject({ alg: 'ES256', typ: 'vcard+json' })
  expect(lone.certificate.subjectAltName).toBe('URI:sip:b.example')
  expect(lone.jcard).toEqual([
    'vcard',
    [
      ['version', {}, 'text', '4.0'],
      ['fn', {}, 'text', 'B Telecom'],
      ['tel', { type: 'work' }, 'uri', 'tel:+12025550199'],
    ],
  ])
  expect(Math.abs(lone.iat - Date.now() / 1000)).toBeLessThan(30)

  await node.join(await authority())
  aheadMs = 600_000
  const member = await fetchCard(callInfo)
  expect(member.iat - lone.iat).toBeGreaterThanOrEqual(600)
  expect(member.certificate.issuer).toBe('CN=Test federation')
})

test('a 603 says in its Reason where to object, and about which call', async () => {
  const redress = { contact: { url: 'https://b.example/blocked' } }
  const { node, call } = await steadyNode({ sip: { rejectStatus: 603 }, redress })
  const reasonFor = (id) =>
    `SIP;cause=603;text="v=analytics1;url=https://b.example/blocked;id=${id}";location=RLN`
  const reply = await (await tcpClient(node.endpoints.sip)).ask(blockedInvite())
  expect(reply.text).toMatch(/^SIP\/2.0 603 Network Blocked\r/)
  expect(reply.header('Reason')).toBe(reasonFor(reply.header('Vouchline-Verdict').slice(-32)))
  const { id, status, headers } = await call({ from: BLOCKED })
  expect([status, headers]).toEqual([603, { Reason: reasonFor(id) }])
})

const isReported = async (node, from = STRANGER) =>
  !!reason(await node.check({ from, to: BOB }), 'own-report')
const queue = async (node, state = 'open') =>
  (await node.api('GET', `/v1/reviews?state=${state}`)).reviews

test("only the callee's own 607 is a report, and it counts once", async () => {
  const { node, call } = await steadyNode({ sip: { rejectStatus: 607 } })
  const event = (callId, details) => node.api('POST', '/v1/events', { callId, ...details })
  await call({ from: BLOCKED, callId: 'refused' })
  await event('refused', { type: 'failed', status: 607 })
  await node.api('POST', '/v1/outbound', { from: BOB, to: STRANGER, callId: 'out' })
  await event('out', { type: 'failed', status: 607 })
  const { id } = await call({ callId: 'in' })
  await event('in', { type: 'ended', endedBy: 'caller', cause: 607 })
  expect(await queue(node)).toEqual([])

  await event('in', { type: 'failed', status: '607' })
  await call({ from: '+13035550143', callId: 'bye' })
  await event('bye', { type: 'ended', endedBy: 'callee', cause: 607 })
  await node.restart()
  expect(await queue(node)).toMatchObject([{ caller: '+13035550143' }, { id, via: '607' }])
  expect([await isReported(node), await isReported(node, '+13035550143')]).toEqual([true, true])

  await node.api('POST', `/v1/reviews/${id}`, { decision: 'dismiss' })
  await event('in', { type: 'failed', status: 607 })
  expect(await isReported(node)).toBe(false)
})

test('a report is upheld or dismissed, also once its call has left the log', async () => {
  let aheadMs = 0
  const { node } = await steadyNode({}, { now: () => Date.now() + aheadMs })
  const report = (from) => node.report({ from, to: BOB })
  const decide = (id, decision, more = {}) =>
    node.http('POST', `/v1/reviews/${id}`, { decision, ...more })
  const [first, second, nameless] = [
    await report(STRANGER),
    await report(STRANGER),
    await report(''),
  ]
  const taken = await report('+13035550144')
  const spam = await report('+13035550145')
  await node.api('DELETE', `/v1/reports/${taken}`)
  expect(await queue(node, 'withdrawn')).toMatchObject([{ id: taken }])
  expect((await decide(taken, 'uphold')).status).toBe(409)

  aheadMs = 10 * DAY_MS
  await decide(first, 'dismiss')
  expect(await isReported(node)).toBe(true)
  expect((await decide(second, 'dismiss', { note: 'a pharmacy' })).body).toMatchObject({
    state: 'dismissed',
    note: 'a pharmacy',
  })
  expect(await isReported(node)).toBe(false)
  expect((await decide(nameless, 'uphold', { block: true })).status).toBe(409)
  expect((await decide(nameless, 'dismiss')).status).toBe(200)
  await decide(spam, 'uphold', { block: true })
  expect((await node.check({ from: '+13035550145', to: EVE })).action).toBe('reject')
  expect(await node.api('GET', '/v1/reviews')).toEqual({ reviews: [], open: 0 })
})

test('a recording is audio of a limited size, for the callee and administrators, and for a time', async () => {
  let aheadMs = 0
  const { node, call, tokenFor } = await steadyNode(
    { redress: { recordingMegabytes: 1 } },
    { now: () => Date.now() + aheadMs },
  )
  const [asBob, asEve] = [await tokenFor(BOB), await tokenFor(EVE)]
  const url = (id) => `/v1/reports/${id}/recording`
  const upload = (id, audio, as = asBob) =>
    node.http('PUT', url(id), audio, { ...as, type: 'audio/wav' })
  const [one, two] = [await call({ headers: { Privacy: 'id' } }), await call()]
  expect((await upload(one.id, Buffer.from('<script>'.repeat(20)))).body.detail).toMatch(
    /not audio/,
  )
  expect((await upload(one.id, wav(), asEve)).status).toBe(404)
  expect(await queue(node)).toEqual([])

  const audio = wav(700_000)
  expect((await upload(one.id, audio)).body).toMatchObject({ counted: true, type: 'audio/wav' })
  expect((await upload(one.id, audio)).status).toBe(200)
  expect((await upload(two.id, audio)).body.detail).toMatch(/would take over 1 MiB/)
  await node.restart()
  const fetched = await fetch(node.endpoints.http + url(one.id), {
    headers: { authorization: `Bearer ${node.token}` },
  })
  expect(audio.equals(Buffer.from(await fetched.arrayBuffer()))).toBe(true)
  expect((await node.http('GET', url(one.id), undefined, asEve)).status).toBe(404)
  const { redress } = node.services
  expect(await redress.exportPerson(BOB)).toMatchObject({
    reviews: [{ caller: 'anonymous@anonymous.invalid' }],
  })

  aheadMs = 31 * DAY_MS
  await redress.reviews.sweep()
  expect(await queue(node, 'all')).toEqual([])
  expect(redress.reviews.recordings.get(one.id)).toBeUndefined()
  const { id } = await call()
  expect((await upload(id, audio)).status).toBe(200)
  expect(await redress.erasePerson(STRANGER)).toBe(1)
  expect(redress.reviews.recordings.get(id)).toBeUndefined()
})
