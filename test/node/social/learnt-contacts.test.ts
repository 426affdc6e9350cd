import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { federation, loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const SHOP = '+13035550142'
const isKnown = async (node, call) =>
  reason(await node.screen(call), 'learnt-contact') !== undefined

async function talk(node, call, duration) {
  const { id } = await node.screen({ ...call, callId: 'talk' })
  await node.api('POST', '/v1/events', { callId: 'talk', type: 'ended', duration })
  return id
}

test('someone whom a subscriber called is known to that subscriber, for 90 days', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: clock })
  await node.api('POST', '/v1/check?direction=outbound', { from: node.number(), to: SHOP })
  expect(await isKnown(node, { from: SHOP })).toBe(false)
  await node.place(node.number(), '303 555 0142')
  await node.restart()
  clock.advance(89 * DAY_MS)
  expect(await node.screen({ from: SHOP })).toMatchObject({ score: 0 })
  expect(await isKnown(node, { from: SHOP, to: node.number(1) })).toBe(false)
  clock.advance(DAY_MS)
  expect(await isKnown(node, { from: SHOP })).toBe(false)
})

test('a long talk makes a contact, which a report, a block entry or the subscriber ends', async () => {
  const node = await loneNode()
  await talk(node, { from: SHOP }, 60)
  await talk(node, { from: SHOP, headers: { Privacy: 'id' } }, 600)
  expect(await isKnown(node, { from: SHOP })).toBe(false)
  await talk(node, { from: SHOP }, 600)
  expect((await node.api('GET', `/v1/contacts/${node.number()}`)).learnt).toMatchObject([
    { address: SHOP, how: 'talked' },
  ])
  expect((await node.api('DELETE', `/v1/contacts/${node.number()}/${SHOP}`)).learnt).toEqual([])

  await node.api('POST', '/v1/reports', { id: await talk(node, { from: SHOP }, 600), spam: true })
  await talk(node, { from: SHOP }, 600)
  expect(await isKnown(node, { from: SHOP })).toBe(false)
  await node.place(node.number(), SHOP)
  await node.list('domain', 'block', SHOP)
  expect((await node.screen({ from: SHOP })).action).toBe('reject')
})

test('a talk with a verified caller lends nothing to an unverified call from that number', async () => {
  const { a, b } = await federation('ab')
  await talk(b, await a.place(a.number(), b.number()), 600)
  expect(await isKnown(b, { from: a.number() })).toBe(false)
  expect(await isKnown(b, await a.place(a.number(), b.number()))).toBe(true)
})

test("a report on a borrowed number leaves its owner's verified calls their credit", async () => {
  const { a, b } = await federation('ab')
  await b.place(b.number(), a.number())
  await b.api('POST', `/v1/relations/${b.number()}/addresses`, {
    address: a.number(),
    label: 'Shop',
  })
  const credits = async (call) => {
    const verdict = await b.screen(call)
    return ['learnt-contact', 'cross-media'].map((check) => reason(verdict, check)?.points ?? 0)
  }
  await b.report({ from: a.number() })
  expect(await credits({ from: a.number() })).toEqual([0, 0])
  expect(await credits(await a.place(a.number(), b.number()))).toEqual([-40, -30])
  await b.report(await a.place(a.number(), b.number()))
  expect(await credits(await a.place(a.number(), b.number()))).toEqual([0, 0])
})
