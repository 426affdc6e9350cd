import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { federation, loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const SPAMMER = '+13035550142'
const ratingsAt = (node) => node.services.federation.replica.count('r')
const evidenceAt = (node, caller = SPAMMER) => node.api('GET', `/v1/reputation/${caller}`)

async function talk(node, call, duration = 120) {
  const callId = `talk-${Math.random()}`
  const { id } = await node.screen({ ...call, callId })
  await node.api('POST', '/v1/events', { callId, type: 'ended', duration })
  return id
}

/** Everything that a node holds from the federation, decoded. */
async function published(node) {
  const { replica } = node.services.federation
  const ranges = await Promise.all(['r', 't'].map((letter) => replica.compare(letter, '')))
  return ranges
    .flatMap(({ ids }) => ids)
    .map((id) => JSON.parse(Buffer.from(replica.body(id).split('.')[1], 'base64url')))
}

test.each(['unverified', 'verified'])(
  'two reports in each of three domains label an %s caller in a fourth, and in a fifth that was down',
  async (identity) => {
    const { a, b, c, d, e, f } = await federation('abcdef')
    const callTo = (to) =>
      identity === 'verified' ? f.place(f.number(), to) : { from: SPAMMER, to }
    await e.stop()
    for (const node of [a, b, c])
      for (const n of [1, 2]) await node.report(await callTo(node.number(n)))
    await expect.poll(() => ratingsAt(d)).toBe(6)
    for (const node of [a, b, c]) await node.stop()
    await e.start()
    await expect.poll(() => ratingsAt(e)).toBe(6)
    for (const node of [d, e]) {
      const verdict = await node.screen(await callTo(node.number()))
      expect(verdict).toMatchObject({
        action: 'label',
        identity,
        headers: { 'Spam-Score': `${verdict.score} by ${node.domain}` },
      })
      expect(reason(verdict, 'reputation').detail).toBe('reported by 3 domains (6 reports)')
    }
  },
)

test('200 reports from one domain stop no call, however strict the policy', async () => {
  const strict = { settings: { policy: { bands: { label: 25, reject: 30 } } } }
  const { a, b, c } = await federation('abc', (name) => (name === 'c' ? strict : {}))
  for (let n = 0; n < 200; n++) await a.report({ from: SPAMMER, to: a.number(n) })
  for (const node of [b, c]) {
    await expect.poll(() => ratingsAt(node)).toBe(200)
    expect((await node.screen({ from: SPAMMER })).action).toBe('label')
  }
  expect(reason(await c.screen({ from: SPAMMER }), 'reputation').detail).toMatch(
    /held at a label, since this alone may not stop a call/,
  )
})

test('a quorum of domains stops a caller, except where the callee allows it', async () => {
  const { all, g } = await federation('abcdefg')
  for (const node of all.slice(0, 6))
    for (const n of [1, 2, 3]) await node.report({ from: SPAMMER, to: node.number(n) })
  await expect.poll(() => ratingsAt(g)).toBe(18)
  expect((await g.screen({ from: SPAMMER })).action).toBe('reject')
  await g.list(g.number(), 'allow', SPAMMER)
  expect((await g.screen({ from: SPAMMER })).action).toBe('allow')
})

test('a report counts once per callee and caller, and can be withdrawn', async () => {
  const { a, b } = await federation('ab')
  const first = await a.report({ from: SPAMMER })
  const { id } = await a.screen({ from: '3035550142' })
  expect(await a.api('POST', '/v1/reports', { id, spam: true })).toMatchObject({ counted: false })
  const other = await a.report({ from: SPAMMER, to: a.number(1) })
  await expect
    .poll(async () => (await evidenceAt(b)).unverified.raters)
    .toMatchObject([{ reports: 2 }])

  await a.restart()
  await a.api('DELETE', `/v1/reports/${first}`)
  await a.api('POST', '/v1/reports', { id: other, spam: false })
  expect((await a.http('DELETE', `/v1/reports/${first}`)).status).toBe(404)
  await expect.poll(async () => (await evidenceAt(b)).unverified.raters).toEqual([])
  expect((await evidenceAt(a)).unverified).toMatchObject({ raters: [], wanted: 1 })
})

test('a rating carries the proof and not the callee, and wanted calls leave only as totals', async () => {
  const { a, b, c } = await federation('abc')
  const call = await a.place('spammer@a.example', 'bob@b.example')
  await b.report(call)
  for (const friend of ['ann', 'amy'])
    await talk(b, await a.place(`${friend}@a.example`, 'bob@b.example'))
  await talk(b, { from: '+14155550100' })
  await b.services.reputation.sharing.publishTotals()
  await expect.poll(() => published(c)).toHaveLength(2)

  const [rating, totals] = await published(c)
  const [proof, salt] = call.headers['Vouchline-Proof'].split(';salt=')
  expect(rating).toMatchObject({ iss: 'b.example', spam: { caller: 'spammer@a.example', proof } })
  expect(totals.wanted).toEqual([['a.example', 2]])
  const text = JSON.stringify([{ ...rating, id: '', spam: { ...rating.spam, proof: '' } }, totals])
  for (const secret of ['bob', salt, 'ann', '4155550100']) expect(text).not.toContain(secret)
  expect((await c.api('GET', '/v1/domains/a.example')).raters).toMatchObject([
    { domain: 'b.example', reports: 1, wanted: expect.closeTo(2, 1) },
  ])
})

test('a borrowed number neither taints its owner nor shares in their good standing', async () => {
  const { a, b, c } = await federation('abc')
  const bank = a.number()
  for (const n of [1, 2, 3]) await talk(c, await a.place(bank, c.number(n)))
  expect(reason(await c.screen({ from: bank }), 'reputation')).toBeUndefined()
  for (const node of [b, c])
    for (const n of [1, 2, 3]) await node.report({ from: bank, to: node.number(n) })
  await expect.poll(() => ratingsAt(c)).toBe(6)

  expect((await c.screen({ from: bank, to: c.number(9) })).action).toBe('label')
  const genuine = await c.screen(await a.place(bank, c.number(1)))
  expect(genuine.score).toBe(0)
  expect(reason(genuine, 'reputation')).toMatchObject({ detail: 'wanted by 3 subscribers here' })
  expect((await c.api('GET', '/v1/domains/a.example')).standing).toBe(100)
})

test('a domain whose verified callers keep being reported loses standing', async () => {
  const { a, b, c, d, e } = await federation('abcde')
  const newcomer = async () => e.screen(await a.place('newcomer@a.example', e.number()))
  expect((await newcomer()).action).toBe('allow')
  for (const node of [b, c, d])
    for (let n = 0; n < 20; n++) await node.report(await a.place(a.number(n), node.number()))
  await expect.poll(() => ratingsAt(e)).toBe(60)
  expect((await e.api('GET', '/v1/domains/a.example')).standing).toBeLessThan(50)
  const verdict = await newcomer()
  expect(verdict.action).toBe('label')
  expect(reason(verdict, 'domain-standing').detail).toMatch(/reported by 3 domains/)
})

test("a rater's weight follows its class, and falls when it reports callers who are wanted here", async () => {
  const { a, b, c } = await federation('abc', (name) => ({
    class: name === 'b' ? 'open' : 'admission',
  }))
  const asRater = async (domain) => (await c.api('GET', `/v1/domains/${domain}`)).asRater
  expect([(await asRater(a.domain)).weight, (await asRater(b.domain)).weight]).toEqual([1, 0.2])
  for (let n = 10; n < 30; n++) {
    await talk(c, { from: `+141555501${n}` })
    await a.report({ from: `+141555501${n}` })
  }
  await expect.poll(() => asRater(a.domain)).toMatchObject({ disputed: 20 })
  expect((await asRater(a.domain)).weight).toBeLessThan(0.2)
})

test('nothing is shared with sharing off, or about a withheld caller', async () => {
  const { a, b, c } = await federation('abc', (name) =>
    name === 'a' ? { settings: { ratings: { share: false } } } : {},
  )
  const receipt = async (node, call) =>
    node.api('POST', '/v1/reports', { id: (await node.screen(call)).id, spam: true })
  expect(await receipt(a, { from: SPAMMER })).toMatchObject({ counted: true, shared: false })
  expect(await receipt(b, { from: SPAMMER, headers: { Privacy: 'id' } })).toMatchObject({
    counted: true,
    shared: false,
  })
  expect(await receipt(b, { from: '' })).toMatchObject({ counted: false, shared: false })
  await talk(a, await c.place(c.number(), a.number()))
  await a.services.reputation.sharing.publishTotals()
  await b.report({ from: '+14155550100' })
  await expect.poll(() => published(a)).toMatchObject([{ spam: { caller: '+14155550100' } }])
  expect(reason(await b.screen({ from: '', to: b.number(1) }), 'reputation')).toBeUndefined()
})

test("a report on a withheld call counts against that caller's withheld calls, and betrays no open one", async () => {
  const node = await loneNode()
  const withheld = { from: SPAMMER, headers: { Privacy: 'id' } }
  await node.report(withheld)
  expect((await node.screen(withheld)).action).toBe('label')
  expect((await node.screen({ from: SPAMMER })).reasons).toMatchObject([{ check: 'stranger' }])
})

test('evidence fades, and then expires everywhere', async () => {
  const clock = movableClock()
  const { a, b, all } = await federation('ab', () => ({ options: clock }))
  await a.report({ from: SPAMMER })
  await expect.poll(() => ratingsAt(b)).toBe(1)
  clock.advance(14 * DAY_MS)
  expect((await evidenceAt(b)).unverified.raters[0].recent).toBeCloseTo(0.5, 2)
  clock.advance(47 * DAY_MS)
  for (const node of all) {
    await node.restart()
    await expect.poll(() => evidenceAt(node)).toMatchObject({ unverified: { raters: [] } })
    await expect.poll(() => ratingsAt(node)).toBe(0)
  }
})

test('on a lone node, a long call counts in favour until it is reported', async () => {
  const node = await loneNode({ settings: { behaviour: { enabled: false } } })
  const points = async (n) =>
    reason(await node.screen({ from: SPAMMER, to: node.number(n) }), 'reputation')?.points
  await talk(node, { from: SPAMMER }, 5)
  expect(await points(1)).toBeUndefined()
  const id = await talk(node, { from: SPAMMER })
  expect(await points(1)).toBeLessThan(0)
  await node.api('POST', '/v1/reports', { id, spam: true })
  await talk(node, { from: SPAMMER })
  expect(await points(1)).toBe(21)
  expect((await node.screen({ from: SPAMMER, to: node.number(1) })).action).toBe('allow')
  expect((await node.screen({ from: SPAMMER })).action).toBe('label')
})

test('events may come twice or for unknown calls; only a recent inbound call can be reported', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: clock })
  const event = (body) => node.api('POST', '/v1/events', { callId: 'one', ...body })
  expect(await event({ type: 'answered' })).toEqual({ known: false })
  const { id } = await node.screen({ from: SPAMMER, callId: 'one' })
  await event({ type: 'answered' })
  clock.advance(45_000)
  for (const more of [{}, { duration: '1' }])
    expect(await event({ type: 'ended', ...more })).toEqual({ known: true })
  expect((await node.api('GET', '/v1/calls')).calls[0].duration).toBeGreaterThanOrEqual(45)
  expect((await evidenceAt(node)).unverified.wanted).toBe(1)

  const outbound = await node.api('POST', '/v1/outbound', { from: 'bob', to: SPAMMER })
  expect((await node.http('POST', '/v1/reports', { id: outbound.id, spam: true })).status).toBe(409)
  clock.advance(8 * DAY_MS)
  expect((await node.http('POST', '/v1/reports', { id, spam: true })).status).toBe(404)
})
