import { describe, expect, test, vi } from 'vitest'
import { onwardUri } from '../../../node/sip/verdict-reply.js'
import { federation, loneNode } from '../../support/nodes.js'
import { following, sipRequest, tcpClient, udpClient } from '../../support/sip.js'

const BLOCKED = { From: '<sip:9005550142@carrier.example>;tag=1' }

async function blockingNode(spec = {}) {
  const node = await loneNode(spec)
  await node.list('domain', 'block', '+1900*')
  return node
}

describe.each([
  ['UDP', '127.0.0.1:0', udpClient],
  ['TCP', '127.0.0.1:0', tcpClient],
  ['UDP', '[::1]:0', udpClient],
  ['TCP', '[::1]:0', tcpClient],
])('over %s on %s', (_, sip, client) => {
  test('a stranger is redirected and a blocked caller gets 608', async () => {
    const proxy = await client((await blockingNode({ options: { sip } })).endpoints.sip)
    const passed = await proxy.ask(sipRequest())
    expect(passed.status).toBe(302)
    expect(passed.header('Contact')).toBe('<sip:+12025550100@b.example;user=phone>')
    expect(passed.header('Vouchline-Verdict')).toMatch(/^action=allow;score=20;id=\w+$/)
    const rejected = await proxy.ask(sipRequest({ headers: BLOCKED }))
    expect([rejected.status, rejected.header('Contact')]).toEqual([608, undefined])
    expect(rejected.header('Vouchline-Verdict')).toMatch(/^action=reject;score=100;/)
  })
})

test('only the outbound port signs, and the other domain verifies what it gave', async () => {
  const { a, b } = await federation('ab')
  const call = { uri: 'sip:bob@b.example', headers: { From: '<sip:alice@a.example>;tag=1' } }
  expect((await (await udpClient(a.endpoints.sip)).ask(sipRequest(call))).text).not.toContain(
    'Scorecard',
  )
  const outbound = await udpClient(a.endpoints.sipOutbound)
  expect((await outbound.ask(sipRequest({ ...call, method: 'OPTIONS' }))).text).not.toContain(
    'Scorecard',
  )
  const signed = await outbound.ask(sipRequest(call))
  const card = Object.fromEntries(
    ['Vouchline-Scorecard', 'Vouchline-Proof'].map((name) => [name, signed.header(name)]),
  )
  await (await tcpClient(b.endpoints.sip)).ask(
    sipRequest({ ...call, headers: { ...call.headers, ...card } }),
  )
  expect((await b.api('GET', '/v1/calls')).calls).toMatchObject([
    { caller: 'alice@a.example', identity: 'verified' },
  ])
})

test('a reply repeats the Vias and the bytes of From, and says where the request came from', async () => {
  const proxy = await udpClient((await loneNode()).endpoints.sip)
  const Via = [
    'SIP/2.0/UDP p.example:5;rport;branch=z9hG4bKa , SIP/2.0/TCP two.example',
    'SIP/2.0/UDP three.example',
  ]
  const From = '"J\xf6rg" <sip:j@a.example>;tag=9'
  const reply = await proxy.ask(Buffer.from(sipRequest({ headers: { Via, From } }), 'latin1'))
  expect(reply.all('Via')).toEqual([
    `SIP/2.0/UDP p.example:5;branch=z9hG4bKa;received=127.0.0.1;rport=${proxy.port}, SIP/2.0/TCP two.example`,
    Via[1],
  ])
  expect(reply.header('From')).toBe(From)
  expect(reply.header('To')).toMatch(/^<sip:\+12025550100@b.example>;tag=\w+$/)
})

test("without rport, a UDP reply goes to the Via's port at the sender's address", async () => {
  const { sip } = (await loneNode()).endpoints
  const [sender, listener] = [await udpClient(sip), await udpClient(sip)]
  const Via = `SIP/2.0/UDP 127.0.0.9:${listener.port};branch=z9hG4bKb;maddr=127.0.0.9`
  sender.send(sipRequest({ headers: { Via } }))
  expect((await listener.next()).header('Via')).toBe(`${Via};received=127.0.0.1`)
})

test('a retransmission gets the same reply, which is repeated until its ACK', async () => {
  const node = await loneNode()
  const proxy = await udpClient(node.endpoints.sip)
  const [acknowledged, ignored] = [sipRequest(), sipRequest()]
  const first = await proxy.ask(acknowledged)
  expect((await proxy.ask(acknowledged)).text).toBe(first.text)
  proxy.send(following(acknowledged, 'ACK'))
  const other = await proxy.ask(ignored)
  proxy.replies.length = 0
  // Two repeats of the later reply span the time in which the earlier would have been repeated.
  for (const _ of [1, 2]) expect((await proxy.next()).text).toBe(other.text)
  expect(await node.metric('verdicts_total')).toBe(2)
})

test('an ACK that repeats the To tag ends the repeats of that reply and no other', async () => {
  const node = await loneNode()
  const proxy = await udpClient(node.endpoints.sip)
  const requests = [sipRequest(), sipRequest(), sipRequest(), sipRequest()]
  const replies = []
  for (const request of requests) replies.push(await proxy.ask(request))
  const tagged = (index: number, method: string, to = replies[index].header('To')) =>
    following(requests[index], method).replace(/^To: .*/m, `To: ${to}`)
  proxy.send(tagged(0, 'ACK'))
  proxy.send(tagged(1, 'ACK', replies[1].header('To').replace(';tag=', ' ; TAG = ')))
  // Some switches give the ACK a branch of its own.
  proxy.send(tagged(2, 'ACK').replace('z9hG4bK', 'z9hG4bKother'))
  expect((await proxy.ask(tagged(3, 'CANCEL'))).status).toBe(200)
  proxy.replies.length = 0
  for (const _ of [1, 2]) expect((await proxy.next()).text).toBe(replies[3].text)
  expect((await proxy.ask(requests[0])).text).toBe(replies[0].text)
  expect(await node.metric('verdicts_total')).toBe(4)
})

test('a burst is answered in order, and its retransmissions are not screened', async () => {
  const node = await loneNode()
  const proxy = await udpClient(node.endpoints.sip)
  const requests = Array.from({ length: 25 }, () => sipRequest({ method: 'MESSAGE' }))
  const twice = requests.flatMap((request) => [request, request])
  for (const request of twice) proxy.send(request)
  await expect.poll(() => proxy.replies.length).toBe(twice.length)
  expect(proxy.replies.map((reply) => reply.header('Call-ID'))).toEqual(
    twice.map((request) => /Call-ID: (.*)/.exec(request)[1]),
  )
  expect(await node.metric('verdicts_total')).toBe(requests.length)
})

test('a request that is sent again on a new connection is answered there', async () => {
  const { sip } = (await loneNode()).endpoints
  const request = sipRequest()
  const first = await (await tcpClient(sip)).ask(request)
  expect((await (await tcpClient(sip)).ask(request)).text).toBe(first.text)
})

test('CANCEL ends a pending INVITE with 487, changes no finished one, and else gets 481', async () => {
  const node = await loneNode()
  const proxy = await tcpClient(node.endpoints.sip)
  const finished = sipRequest()
  await proxy.ask(finished)
  expect((await proxy.ask(following(finished, 'CANCEL'))).status).toBe(200)
  expect((await proxy.ask(sipRequest({ method: 'CANCEL' }))).status).toBe(481)

  vi.spyOn(node.services.screener, 'screen').mockReturnValueOnce(new Promise(() => undefined))
  const pending = sipRequest()
  proxy.send(pending + following(pending, 'CANCEL'))
  const replies = [await proxy.next(), await proxy.next()]
  expect(replies.map((reply) => [reply.status, reply.header('CSeq')])).toEqual([
    [200, '1 CANCEL'],
    [487, '1 INVITE'],
  ])
  expect(replies[0].header('To')).toBe(replies[1].header('To'))
})

test.each([
  [{ method: 'OPTIONS', uri: 'sip:127.0.0.1', headers: BLOCKED }, 200],
  [{ method: 'OPTIONS' }, 200],
  [{ method: 'OPTIONS', headers: BLOCKED }, 608],
  [{ method: 'MESSAGE', headers: BLOCKED, body: 'hi' }, 608],
  [{ method: 'REGISTER' }, 405],
  [{ uri: 'mailto:bob@b.example' }, 416],
  [{ uri: 'urn:service:sos', headers: BLOCKED }, 302],
  [{ headers: { Require: 'unheard-of' } }, 302],
  [{ headers: { From: '<sip:carrier.example>' } }, 302],
  [{ headers: { 'P-Asserted-Identity': '<tel:+19005550142>' } }, 608],
  [{ headers: { ...BLOCKED, To: 'bob' } }, 608],
  [{ headers: { CSeq: 'x' } }, 400],
])('%j gets %i', async (request, status) => {
  const proxy = await udpClient((await blockingNode()).endpoints.sip)
  expect((await proxy.ask(sipRequest(request))).status).toBe(status)
})

test('a network entry applies to the trunk that the proxy names, never to the proxy', async () => {
  const node = await loneNode()
  for (const entry of ['192.0.2.0/24', '127.0.0.0/8']) await node.list('domain', 'block', entry)
  const proxy = await udpClient(node.endpoints.sip)
  const statusFrom = async (source) =>
    (await proxy.ask(sipRequest({ headers: { 'Vouchline-Source': source } }))).status
  expect([await statusFrom('192.0.2.10'), await statusFrom(undefined)]).toEqual([608, 302])
})

test("a sub-address meets its subscriber's lists, and is redirected to the subscriber", async () => {
  const node = await loneNode()
  const proxy = await udpClient(node.endpoints.sip)
  for (const user of ['bob', '+12025550100', '2025550101']) {
    await node.list(user, 'block', '+1900*')
    for (const tag of ['+x', '+', '%2Bx+y']) {
      const uri = `sip:${user}${tag}@b.example`
      expect([uri, (await proxy.ask(sipRequest({ uri, headers: BLOCKED }))).status]).toEqual([
        uri,
        608,
      ])
      expect((await proxy.ask(sipRequest({ uri }))).header('Contact')).toContain(
        `<sip:${user}@b.example;`,
      )
    }
  }
})

test('statuses and the place of headers follow the settings', async () => {
  const node = await blockingNode({ settings: { sip: { passStatus: 503, rejectStatus: 603 } } })
  let proxy = await udpClient(node.endpoints.sip)
  const passed = await proxy.ask(sipRequest())
  expect([passed.status, passed.header('Retry-After')]).toEqual([503, undefined])
  expect((await proxy.ask(sipRequest({ headers: BLOCKED }))).status).toBe(603)

  node.configure({
    sip: { headersInContact: true, redirectHost: 'pbx.b.example:5080' },
    policy: { bands: { label: 20 } },
  })
  proxy = await udpClient((await node.restart()).endpoints.sip)
  const labelled = await proxy.ask(sipRequest())
  expect(labelled.header('Spam-Score')).toBe('20 by b.example')
  expect(labelled.header('Contact')).toMatch(
    /^<sip:\+12025550100@pbx.b.example:5080\?Vouchline-Verdict=action%3Dlabel%3B[^;,<> ]+&Spam-Score=20%20by%20b.example&[^;,<> ]+>$/,
  )
})

test.each([
  ['sip:bob@b.example', 'sip:bob@b.example;user=ip'],
  ['sip:+1202@b.example;user=phone;transport=tcp', 'sip:+1202@b.example;transport=tcp'],
  ['sip:bob@127.0.0.1:5470;transport=udp', 'sip:bob@b.example'],
  ['sip:+1202;npdi@screener.example:5470;user=phone', 'sip:+1202;npdi@b.example;user=phone'],
  ['sip:bob@127.0.0.1:5060', 'sip:bob@127.0.0.1:5060;user=ip'],
  ['tel:+1202', 'sip:+1202@b.example;user=phone'],
  ['urn:service:sos', 'sip:sos@b.example'],
])('%s is redirected to %s, never to itself or the node', (uri, onward) => {
  const door = {
    direction: 'inbound',
    address: { host: '127.0.0.1', port: 5470 },
    settings: { domain: 'b.example', sip: {} },
  }
  expect(onwardUri(uri, door)).toBe(onward)
})

test('only configured proxies get an answer', async () => {
  const node = await loneNode({ settings: { sip: { proxies: ['127.0.0.2'] } } })
  const { sip } = node.endpoints
  const stranger = await udpClient(sip, '127.0.0.1')
  stranger.send(sipRequest())
  await (await tcpClient(sip, '127.0.0.1')).closed
  expect((await (await udpClient(sip, '127.0.0.2')).ask(sipRequest())).status).toBe(302)
  expect(stranger.replies).toEqual([])
  expect(await node.metric('dropped_total', 'not-a-proxy')).toBe(2)
})

test('what is malformed gets 400 with the cause or is dropped, and is counted', async () => {
  const node = await loneNode()
  const proxy = await udpClient(node.endpoints.sip)
  for (const junk of [
    '\r\n\r\n',
    '\0\xff junk',
    'INVITE',
    sipRequest({ method: 'ACK', headers: { To: undefined } }),
  ])
    proxy.send(junk)
  const reply = await proxy.ask(sipRequest({ headers: { 'Call-ID': undefined } }))
  expect([reply.status, reply.header('Warning')]).toEqual([
    400,
    '399 vouchline "the Call-ID header is missing"',
  ])
  expect((await proxy.ask(sipRequest().replace('SIP/2.0\r', 'SIP/7.0\r'))).status).toBe(505)
  expect(proxy.replies).toEqual([])
  expect(await node.metric('dropped_total', 'malformed')).toBe(5)
})

test('a TCP connection answers keep-alives, survives a bad message, and closes on an endless one', async () => {
  const proxy = await tcpClient((await loneNode()).endpoints.sip)
  proxy.send('\r\n\r\n')
  await expect.poll(proxy.received).toBe('\r\n')
  expect((await proxy.ask(sipRequest({ headers: { From: undefined } }))).status).toBe(400)
  expect((await proxy.ask(sipRequest({ body: 'x'.repeat(60_000) }))).status).toBe(302)
  expect((await proxy.ask(sipRequest({ headers: { 'Content-Length': 70_000 } }))).status).toBe(513)
  await proxy.closed
})

test('a TCP client that never finishes its message is closed', async () => {
  const node = await loneNode()
  const proxy = await tcpClient(node.endpoints.sip)
  proxy.send('INVITE sip:bob@b.example SIP/2.0\r\n')
  await proxy.closed
  await expect.poll(() => node.metric('dropped_total', 'incomplete')).toBe(1)
})
