import { expect, test } from 'vitest'
import { ANONYMOUS } from '../../../protocol/address.js'
import { DAY_MS } from '../../../protocol/time.js'
import { commandIn } from '../../support/command.js'
import { loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { AUDIO, doubting, members, said } from './support.js'

const from = '+13035550142'
const methods = ['MESSAGE', 'SUBSCRIBE']
const message = (caller = from, more = {}) => ({ from: caller, method: 'MESSAGE', ...more })
const queue = async (node, query = '') =>
  (await node.api('GET', `/v1/consents/domain${query}`)).requests
const answer = (node, id, state) => node.api('PUT', `/v1/consents/domain/${id}`, { state })

test('by default a call gets the audio challenge, and a message is labelled', async () => {
  const node = await loneNode({ settings: doubting() })
  expect(await node.screen({ from })).toMatchObject(AUDIO)
  expect(await node.screen(message())).toMatchObject({
    action: 'label',
    headers: { 'Spam-Score': expect.any(String) },
  })
  expect(await queue(node)).toEqual([])
})

test("a request waits for the callee's word, which the command gives to a stopped node", async () => {
  const node = await loneNode({ settings: doubting({ consent: { methods } }) })
  const callee = node.number(100)
  const send = async (method) => (await udpClient(node.endpoints.sip)).ask(sipRequest({ method }))
  await node.check(message())
  for (const method of methods) {
    const reply = await send(method)
    expect([reply.status, reply.header('Warning')]).toEqual([480, expect.stringMatching(/consent/)])
  }
  const [request, other] = await queue(node)
  expect(request).toMatchObject({ callee, caller: from, method: 'MESSAGE', tries: 2 })
  expect(other).toBeUndefined()

  await node.stop()
  const { ok } = commandIn(node.dir)
  expect(await ok('consent list --dir .')).toMatch(`${request.id}  ${callee}  ${from}`)
  expect(await ok(`consent approve --dir . ${request.id}`)).toMatch(`has approved ${from}`)
  await node.start()
  expect((await send('MESSAGE')).status).toBe(302)
  expect((await node.check(message())).action).toBe('challenge')

  // The callee's word beats the domain's rules and lists, and gives way to the callee's own.
  const action = async () => (await node.check({ from, to: callee })).action
  const rule = { on: 'inbound', when: 'call.method == "INVITE"', then: 'reject' }
  await node.api('PUT', '/v1/rules/domain/strict', rule)
  expect(await action()).toBe('allow')
  await node.list('domain', 'block', from)
  expect(await action()).toBe('allow')
  await answer(node, request.id, 'refused')
  await node.list('domain', 'allow', from)
  expect((await send('MESSAGE')).status).toBe(608)
  await node.list(callee, 'allow', from)
  expect(await action()).toBe('allow')
  await node.api('DELETE', `/v1/consents/domain/${request.id}`)
  expect(await queue(node)).toEqual([])
})

test('a subscriber sees only their own bounded queue, and never a withheld number', async () => {
  const clock = movableClock()
  const consent = { methods: ['INVITE', 'MESSAGE'], mostPending: 2 }
  const node = await loneNode({ options: clock, settings: doubting({ skip: 'audio', consent }) })
  const { token } = await node.api('POST', '/v1/tokens', {
    role: 'subscriber',
    subscriber: node.number(),
  })
  const own = `/v1/consents/${encodeURIComponent(node.number())}`
  const status = async (...request) => (await node.http(...request, { token })).status
  const hidden = { from, headers: { Privacy: 'id' } }
  const { id } = await node.screen(hidden)
  const foreign = await node.screen(message(from, { to: node.number(1) }))
  expect((await node.screen({ from: '' })).action).toBe('label')
  await node.screen(message('+14155550101'))
  const third = await node.screen(message('+14155550102'))
  expect([third.action, said(third, 'consent')]).toEqual(['label', expect.stringMatching(/full/)])

  const page = await node.api('GET', `${own}?limit=1`, undefined, { token })
  const rest = await node.api('GET', `${own}?before=${page.next}`, undefined, { token })
  expect([...page.requests, ...rest.requests]).toMatchObject([
    { caller: '+14155550101' },
    { id, caller: ANONYMOUS },
  ])
  expect(await status('GET', '/v1/consents/domain', undefined)).toBe(403)
  expect(await status('PUT', `${own}/${foreign.id}`, { state: 'approved' })).toBe(404)
  const approved = await node.api('PUT', `${own}/${id}`, { state: 'approved' }, { token })
  const exported = await node.services.stages.exportPerson(node.number())
  expect(exported.consents).toHaveLength(2)
  expect(JSON.stringify([approved, exported, await node.api('GET', own)])).not.toContain(from)
  expect((await node.screen(hidden)).action).toBe('allow')
  expect((await node.screen({ from })).status).toBe(480)

  clock.advance(8 * DAY_MS)
  await node.services.stages.consents.sweep(clock.now())
  expect(await queue(node)).toMatchObject([{ id, state: 'approved' }])
  expect((await node.screen(hidden)).action).toBe('allow')
  expect((await node.screen(message('+14155550102'))).status).toBe(480)
  expect(await node.services.stages.erasePerson(from)).toBe(1)
  expect(await queue(node, '?state=approved')).toEqual([])
})

test('a borrowed number neither gains nor spoils the consent of its owner, and a gap stops nothing', async () => {
  const { a, b } = await members({ a: {}, b: {} }, { consent: { methods } })
  const signed = async (n) => b.screen(message(a.number(n), await a.place(a.number(n), b.number())))
  const unsigned = (n) => b.screen(message(a.number(n)))
  await answer(b, (await signed(1)).id, 'approved')
  expect([(await signed(1)).action, (await unsigned(1)).status]).toEqual(['allow', 480])
  await answer(b, (await unsigned(2)).id, 'refused')
  expect([(await unsigned(2)).action, (await signed(2)).status]).toEqual(['reject', 480])

  await b.list('domain', 'delay', a.number(4))
  await a.stop()
  await expect.poll(() => b.connected()).toEqual([])
  for (const n of [3, 4]) {
    const verdict = await unsigned(n)
    expect([verdict.action, verdict.status]).toEqual(['label', undefined])
    expect(said(verdict, 'origin')).toMatch(/^not checked/)
  }
})
