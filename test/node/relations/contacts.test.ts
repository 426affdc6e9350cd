import { createHash } from 'node:crypto'
import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { BOB, SHOP, subscriber } from './support.js'

const hex = (algorithm: string, text: string) => createHash(algorithm).update(text).digest('hex')
const url = 'https://shop.example/order/17?session=secret'

test.each([
  { References: '<old@x.example> <Ab=1@mail.b.example>' },
  { References: 'other@x.example;rel=xfer, Ab=1@MAIL.b.example;rel=inquiry' },
  { References: 'call@x.example;refer="Ab=1@mail.b.example"' },
  { 'In-Reply-To': 'Ab=1@mail.b.example' },
])('a Message-ID earns credit for any caller in %j', async (headers) => {
  const { node, add, credit } = await subscriber()
  await add('messages', { messageId: '<Ab=1@mail.b.example>' })
  expect((await credit({ from: '', headers })).points).toBe(-40)
  expect(await credit({ headers: { References: '<ab=2@mail.b.example>' } })).toBeUndefined()
  const proxy = await udpClient(node.endpoints.sip)
  const reply = await proxy.ask(sipRequest({ uri: `sip:${BOB}`, headers }))
  expect(reply.header('Vouchline-Verdict')).toMatch(/score=0;/)
})

test.each([
  [{ address: `sha256:${hex('sha256', SHOP)}` }, SHOP],
  [{ address: `SHA-1:${hex('sha1', `tel:${SHOP}`).toUpperCase()}` }, SHOP],
  [{ address: `sha256:${hex('sha256', 'sip:desk@shop.example')}` }, 'desk@shop.example'],
  [{ address: '(303) 555-0142', hashed: true }, SHOP],
])('the hashed address %j matches its caller, and never stores them', async (body, from) => {
  const { add, credit, list } = await subscriber()
  await add('addresses', body)
  expect((await credit({ from })).points).toBe(-15)
  expect(await credit({ from: '+13035550199' })).toBeUndefined()
  const relations = await list()
  expect(relations).toMatchObject([{ kind: 'hash', uses: 1 }])
  expect(JSON.stringify(relations)).not.toContain(from)
})

test("a web response's header and META tag both count, and only its origin is kept", async () => {
  const { node, base, credit, list } = await subscriber()
  const response = {
    url,
    headers: { 'Correspondence-URIs': `"Desk, A" <sip:desk@shop.example>, tel:123, sip:${BOB}` },
    html: '<head><META content="tel:+1-303-555-0142" HTTP-EQUIV=Correspondence-URIs></head>',
  }
  const summary = await node.api('POST', `${base}/web`, { ...response, dryRun: true })
  expect(summary).toMatchObject({
    imported: ['desk@shop.example', SHOP],
    skipped: [{ uri: 'tel:123' }, { uri: `sip:${BOB}` }],
  })
  expect(await list()).toEqual([])
  expect(await node.api('POST', `${base}/web`, response)).toEqual(summary)
  expect((await credit()).detail).toContain('"https://shop.example"')
})

test('a spam report ends an address in all its forms, until the subscriber types it again', async () => {
  const { node, base, add, credit } = await subscriber()
  const offer = `tel:${SHOP}, sha256:${hex('sha256', SHOP)}`
  const visit = () =>
    node.api('POST', `${base}/web`, { url, headers: { 'correspondence-uris': offer } })
  await visit()
  await node.report({ from: SHOP, to: BOB })
  expect((await visit()).duplicates).toHaveLength(2)
  await node.restart()
  expect(await credit()).toMatchObject({ points: 0, detail: expect.stringMatching(/spam report/) })
  expect(await add('addresses', { address: SHOP })).toMatchObject({ spamReports: 1 })
  expect((await credit()).points).toBe(-15)
})

test('expired relations are swept from the store', async () => {
  const { node, clock, add } = await subscriber()
  await add('addresses', { address: SHOP })
  const stored = (name: string) => node.services.store.table(name).keys().next()
  expect((await stored('relations')).done).toBe(false)
  clock.advance(91 * DAY_MS)
  await node.restart()
  await expect.poll(async () => (await stored('relations')).done).toBe(true)
  expect((await stored('relation-counts')).done).toBe(true)
})

test("a subscriber's token opens their own relations only, a page at a time", async () => {
  const { node, base, add, list } = await subscriber()
  for (const address of ['a@x.example', 'b@x.example']) await add('addresses', { address })
  const { id } = await add('tokens')
  const tokenOf = (name) => node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber: name })
  const [bob, carol] = [await tokenOf('bob'), await tokenOf('carol')]
  const page = await node.api('GET', `${base}?limit=2`, undefined, bob)
  expect(await list(`?after=${page.next}`)).toMatchObject([{ id }])
  expect(await list('?kind=address')).toEqual(page.relations)
  expect((await node.http('GET', base, undefined, carol)).status).toBe(403)
  expect((await node.http('DELETE', `${base}/${id}`, undefined, carol)).status).toBe(403)
  expect((await node.http('DELETE', `/v1/relations/carol/${id}`, undefined, carol)).status).toBe(
    404,
  )
})

test('bad requests name their cause and change nothing', async () => {
  const { node, list } = await subscriber()
  const label = 'Shop'
  const many = Array.from({ length: 21 }, (_, n) => `sip:n${n}@shop.example`)
  for (const [path, body, detail] of [
    ['bob/tokens', { label: ' ' }, /label: say whom/],
    ['bob/tokens', { label: 'a\nb' }, /label: must be one line/],
    ['bob/tokens', { label, maxUses: 0 }, /maxUses/],
    ['bob/tokens', { label, expiresAt: '9999d' }, /at most 1825 days/],
    ['bob+x@b.example/tokens', { label }, /has a sub-address/],
    ['bob@x.example/tokens', { label }, /not a subscriber/],
    ['bob/messages', { label, messageId: 'hello' }, /not one Message-ID/],
    ['bob/addresses', { label, address: 'anonymous@x.example' }, /every withheld caller/],
    ['bob/addresses', { label, address: 'md5:00ff' }, /write sha256:/],
    ['bob/addresses', { label, address: hex('sha256', SHOP) }, /write sha256:/],
    ['bob/web', { url: 'http://shop.example' }, /https URL/],
    ['bob/web', { url, headers: { 'Correspondence-URIs': many } }, /the limit is 20/],
  ]) {
    expect((await node.http('POST', `/v1/relations/${path}`, body)).body.detail).toMatch(detail)
  }
  expect(await list()).toEqual([])
})
