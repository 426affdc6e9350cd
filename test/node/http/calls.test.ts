import { expect, test } from 'vitest'
import { ANONYMOUS } from '../../../protocol/address.js'
import { commandIn } from '../../support/command.js'
import { federation, loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const [CALLER, HIDDEN] = ['+13035550142', '+14155550199']
const WITHHOLD = { headers: { Privacy: 'id' } }

async function subscriberOf(node, subscriber = node.number()) {
  const { token } = await node.api('POST', '/v1/tokens', { role: 'subscriber', subscriber })
  return { token }
}

test('allowing lets the next call ring, whatever stopped this one', async () => {
  const node = await loneNode()
  const own = encodeURIComponent(node.number())
  const rule = (owner: string, caller: string) =>
    node.api('PUT', `/v1/rules/${owner}/stop`, {
      on: 'inbound',
      when: `call.caller == '${caller}'`,
      then: 'reject',
    })
  const obstacles = [
    (caller) => node.list(node.number(), 'block', caller),
    (caller) => node.list(node.number(), 'delay', caller),
    (caller) => node.list(node.number(), 'block', `${caller.slice(0, -1)}*`),
    (caller) => node.list('domain', 'block', caller),
    (caller) => rule('domain', caller),
    (caller) => rule(own, caller),
  ]
  for (const [place, obstruct] of obstacles.entries()) {
    const from = `+130355501${place}0`
    await obstruct(from)
    const { id, action } = await node.screen({ from })
    expect(action).toMatch(/reject|delay/)
    expect(await node.api('POST', `/v1/calls/${id}/allow`, {})).toMatchObject({
      ...{ owner: node.number(), entry: from, nextAction: 'allow', obstacles: [] },
      removedFrom: [['block'], ['delay']][place] ?? [],
    })
    expect(await node.screen({ from })).toMatchObject({ action: 'allow' })
  }
})

test('where an entry does not decide the next call, the reply says what does', async () => {
  const node = await loneNode()
  await node.list(node.number(), 'block', CALLER, { note: 'rude' })
  const { id } = await node.screen({ from: CALLER })
  expect(await node.api('POST', `/v1/calls/${id}/allow`, { owner: 'domain' })).toMatchObject({
    nextAction: 'reject',
    obstacles: [`${CALLER} is on the callee's block list (rude)`],
  })

  await node.api('PUT', '/v1/policies/domain', { monitor: true })
  expect(await node.api('POST', `/v1/calls/${id}/block`, {})).toMatchObject({
    added: false,
    nextAction: 'allow',
    obstacles: [expect.stringMatching(/monitor mode/)],
  })
  const monitored = await node.screen({ from: CALLER })
  expect(monitored.reasons[0].detail).toContain('rude')
  expect((await node.api('GET', '/v1/calls?action=reject')).calls).toMatchObject([
    { id: monitored.id, action: 'allow', unmonitored: 'reject' },
    { id },
  ])
  expect(await node.api('GET', '/v1/overview')).toMatchObject({
    monitored: 1,
    callers: [{ name: CALLER, calls: 2, stopped: 2 }],
  })

  const when = "call.header('x-campaign') == 'yes'"
  await node.api('PUT', `/v1/rules/${node.number()}/x`, { on: 'inbound', when, then: 'reject' })
  const ruled = await node.screen({ from: HIDDEN, headers: { 'X-Campaign': 'yes' } })
  expect(
    (await node.api('POST', `/v1/calls/${ruled.id}/allow`, { owner: 'domain' })).obstacles,
  ).toEqual([expect.stringMatching(/callee's own rules come before/)])
})

test('a forged call stays stopped, a real one of the same caller does not, and a lost peer is named', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ options: { now: clock.now } }))
  clock.advance(15_000)
  await a.api('PUT', '/v1/domain', { signsAllCalls: true })
  await expect.poll(async () => (await b.api('GET', '/v1/domains/a.example')).record).toBeDefined()
  await b.list('domain', 'block', a.number(1))
  const real = await b.screen(await a.place(a.number(1), b.number()))
  expect(await b.api('POST', `/v1/calls/${real.id}/allow`, {})).toMatchObject({
    nextAction: 'allow',
    obstacles: [],
  })
  expect(await b.screen(await a.place(a.number(1), b.number()))).toMatchObject({ action: 'allow' })
  const forged = await b.screen({ from: a.number(2) })
  expect(await b.api('POST', `/v1/calls/${forged.id}/allow`, {})).toMatchObject({
    nextAction: 'reject',
    obstacles: [expect.stringMatching(/proven forged/)],
  })

  const ofPeers = async () =>
    (await b.api('GET', '/v1/attention')).items.filter(({ topic }) => topic === 'peer')
  expect(await ofPeers()).toEqual([])
  await a.stop()
  await expect.poll(ofPeers).toEqual([
    { topic: 'peer', isUrgent: true, text: expect.stringContaining('no link to a.example') },
    { topic: 'peer', isUrgent: false, text: expect.stringContaining('cannot be reached') },
  ])
})

test("no search or list entry gives a subscriber a withheld number or another's call", async () => {
  const node = await loneNode()
  const as = await subscriberOf(node)
  await node.list('domain', 'block', 'anonymous')
  const hidden = await node.screen({ from: `"Eve" <tel:${HIDDEN}>`, ...WITHHOLD })
  const others = await node.screen({ from: CALLER, to: node.number(1) })
  const ask = (method: string, path: string, body?: object) =>
    node.http(method, `/v1/calls${path}`, body, as)
  for (const query of [`from=${HIDDEN}`, 'search=0199', 'search=0142', `to=${node.number(1)}`]) {
    expect((await ask('GET', `?${query}`)).body).toEqual({ calls: [] })
  }
  const { body } = await ask('GET', '?from=anonymous')
  expect(body.calls).toEqual([(await ask('GET', `/${hidden.id}`)).body])
  expect(body.calls[0].caller).toBe(ANONYMOUS)
  expect(JSON.stringify(body)).not.toMatch(/4155550199|Eve/)
  expect((await ask('GET', `?subscriber=${node.number(1)}`)).status).toBe(403)
  expect((await ask('GET', `/${others.id}`)).status).toBe(404)
  expect((await ask('POST', `/${others.id}/block`, {})).status).toBe(404)
  expect((await ask('POST', `/${hidden.id}/allow`, {})).status).toBe(409)
  expect((await ask('POST', `/${hidden.id}/allow`, { owner: 'domain' })).status).toBe(403)

  expect(await node.api('POST', `/v1/calls/${hidden.id}/allow`, {})).toMatchObject({
    owner: 'domain',
    nextAction: 'allow',
  })
  expect(await node.screen({ from: HIDDEN, ...WITHHOLD })).toMatchObject({ action: 'allow' })
})

test('bad input is refused with its cause', async () => {
  const node = await loneNode()
  const star = await node.screen({ from: 'sip:*@c.example' })
  const outbound = await node.api('POST', '/v1/outbound', { from: node.number(), to: CALLER })
  for (const [method, path, detail] of [
    ['GET', '/v1/calls?since=yesterday', /^since: "yesterday" is not a time; write/],
    ['GET', '/v1/calls?action=blocked', /^action.*reject/],
    ['GET', '/v1/calls?from=a%20b', /^from: .* not an address/],
    ['GET', '/v1/overview?period=year', /^period/],
    ['POST', `/v1/calls/${star.id}/allow`, /no list entry stands for "\*@c.example" alone/],
    ['POST', `/v1/calls/${outbound.id}/allow`, /outbound call/],
  ]) {
    expect((await node.http(method, path)).body.detail).toMatch(detail)
  }
})

test('the command finds, explains and allows a call on a stopped node', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', CALLER)
  const { id } = await node.screen({ from: CALLER, source: '192.0.2.7' })
  await node.screen({ from: HIDDEN })
  await node.stop()
  const cli = commandIn(node.dir)
  const found = await cli.json(
    'calls --dir . --action reject,voicemail --since 1h --search',
    '(303) 555',
  )
  expect(found.calls).toMatchObject([{ id, source: '192.0.2.7' }])
  expect(await cli.ok(`calls --dir . ${id}`)).toMatch(
    /^reject, score 100\n.*100 +list +\+13035550142 is on/s,
  )
  expect(await cli.ok(`calls --dir . ${id} --allow`)).toMatch(/now gets: allow\n$/)
})
