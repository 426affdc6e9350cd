import { expect, test } from 'vitest'
import { loneNode } from '../../support/nodes.js'
import { sipRequest } from '../../support/sip.js'

const BLOCKED = '+442079460000'

test('a call is the same call as JSON, a form, a query or raw SIP', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', BLOCKED)
  const form = { type: 'application/x-www-form-urlencoded' }
  const verdicts = [
    await node.api('POST', '/v1/screen', { from: BLOCKED, to: '2025550100' }),
    await node.api('POST', '/v1/screen', JSON.stringify({ from: BLOCKED, to: '2025550100' }), form),
    await node.api('POST', '/v1/screen', `from=${BLOCKED}&to=2025550100`, form),
    await node.api('GET', `/v1/screen?from=${BLOCKED}&to=%2B12025550100`),
    await node.api('GET', `/v1/screen?from=sip:${BLOCKED}@x.example&to=2025550100`),
    await node.api('POST', '/v1/screen', sipRequest({ headers: { From: `<tel:${BLOCKED}>` } }), {
      type: 'message/sip',
    }),
  ]
  for (const verdict of verdicts) {
    expect(verdict).toEqual({
      id: expect.any(String),
      action: 'reject',
      score: 100,
      caller: BLOCKED,
      callee: '+12025550100',
      identity: 'unverified',
      reasons: [{ check: 'list', points: 100, detail: `${BLOCKED} is on the domain's block list` }],
      status: 608,
      headers: { 'Call-Info': `<${node.endpoints.http}/v1/redress/card>;purpose=jwscard` },
    })
  }
  expect(new Set(verdicts.map(({ id }) => id)).size).toBe(verdicts.length)
  const text = await node.http('GET', `/v1/screen?from=${BLOCKED}&to=bob&format=text`)
  expect([text.body, text.headers.get('vouchline-verdict')]).toEqual([
    'reject',
    expect.stringMatching(/^action=reject;/),
  ])
})

test.each([
  ['POST', '/v1/screen', '{"from":', {}, 400, /not JSON/],
  ['POST', '/v1/screen', { from: 'alice' }, {}, 400, /^to: it is required/],
  [
    'POST',
    '/v1/screen',
    { from: 'no address', to: 'bob' },
    {},
    400,
    /^from: "no address" is not an address; write/,
  ],
  ['POST', '/v1/screen', { from: 'a', to: 'b', headers: { X: 1 } }, {}, 400, /^headers\.X/],
  ['POST', '/v1/screen', '<call/>', { type: 'text/xml' }, 415, /send application\/json/],
  ['POST', '/v1/screen', 'hello', { type: 'message/sip' }, 400, /not a request line/],
  ['POST', '/v1/screen', 'x'.repeat(70_000), { type: 'message/sip' }, 413, /over 65535 bytes/],
  ['POST', '/v1/screen', ' '.repeat(600_000), {}, 413, /limit of 524288 bytes/],
  ['PUT', '/v1/lists/alice@a.example/block/1001', {}, {}, 400, /^owner: .* not a subscriber/],
  ['PUT', '/v1/lists/domain/black/1001', {}, {}, 400, /choose allow or block/],
  ['PUT', '/v1/lists/domain/block/junk', {}, {}, 400, /^entry: "junk"/],
  ['PUT', '/v1/lists/domain/block/%E0%A4', {}, {}, 400, /not a valid url/],
  [
    'PUT',
    '/v1/lists/domain/block/1001',
    { expiresAt: '2001-01-01' },
    {},
    400,
    /^expiresAt: .* in the past/,
  ],
  ['PUT', '/v1/lists/domain/block/1001', { expire: '1d' }, {}, 400, /unknown name "expire"/],
  ['PUT', '/v1/lists/domain/block/1001', { note: 'a\r\nb' }, {}, 400, /^note: must be one line/],
  ['POST', '/v1/tokens', { role: 'subscriber' }, {}, 400, /^subscriber: name one/],
  ['POST', '/v1/events', { callId: 'x', type: 'ended', duration: -1 }, {}, 400, /^duration/],
  ['POST', '/v1/reports', { id: 'nothing', spam: true }, {}, 404, /no call has the id/],
  ['PUT', '/v1/domain', {}, {}, 409, /joined no federation/],
  ['GET', '/v2/screen', undefined, {}, 404, /see \/openapi.json/],
  ['GET', '/v1/peers', undefined, { token: 'wrong' }, 401, /unknown or revoked/],
])(
  '%s %s is a problem that names its cause, case %#',
  async (method, path, body, options, status, detail) => {
    const node = await loneNode()
    const response = await node.http(method, path, body, options)
    expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/)
    expect(response).toMatchObject({
      status,
      body: { status, title: expect.any(String), detail: expect.stringMatching(detail) },
    })
    expect((await node.api('GET', '/v1/lists/domain/block')).entries).toEqual([])
  },
)

test('a token outlasts a restart, is never listed, and stops working once revoked', async () => {
  const node = await loneNode()
  const { id, token } = await node.api('POST', '/v1/tokens', { role: 'admin', name: 'backup' })
  await node.restart()
  const listed = await node.api('GET', '/v1/tokens', undefined, { token })
  expect(listed.tokens).toEqual([
    { id, role: 'admin', name: 'backup', createdAt: expect.any(String) },
  ])
  await node.api('DELETE', `/v1/tokens/${id}`)
  expect((await node.http('GET', '/v1/tokens', undefined, { token })).status).toBe(401)
})
