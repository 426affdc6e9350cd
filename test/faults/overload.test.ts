import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { DOORS, loadOn } from '../bench/offered-load.js'
import { loneNode } from '../support/nodes.js'
import { movableClock } from '../support/scratch.js'
import { readReply, sipRequest, tcpClient, udpClient } from '../support/sip.js'
import { ProcessNode } from './support.js'

const SPAMMER = '+19005550199'
/** With a deadline of 10 ms, far more than any machine screens in time. */
const CROWD = 1000

test('an overloaded node lets calls through at every door, and screens again when it is over', async () => {
  const node = await new ProcessNode({ settings: { screening: { deadlineMs: 10 } } }).init()
  await node.start()
  await node.list('domain', 'block', SPAMMER)

  for (const [line, door] of DOORS.entries()) {
    const load = await loadOn(door, node.endpoints, node.token)
    onTestFinished(load.close)
    let state: 'rising' | 'calling' | 'over' = 'rising'
    async function callForHelp() {
      const from = node.number(line)
      if (door === 'http') return node.screen({ from, to: '911' })
      const proxy = await (door === 'udp' ? udpClient : tcpClient)(node.endpoints.sip)
      const request = sipRequest({
        uri: 'sip:911@b.example',
        headers: { From: `<tel:${from}>;tag=1` },
      })
      const resending = setInterval(() => proxy.send(request), 500)
      return proxy.ask(request).finally(() => clearInterval(resending))
    }
    let help: Promise<unknown>
    const tally = await load.waiting(CROWD, ({ shed }) => {
      if (state === 'rising' && shed > 100) {
        state = 'calling'
        help = callForHelp().finally(() => {
          state = 'over'
        })
      }
      return state === 'over'
    })
    await help

    expect(tally.refused).toBe(0)
    expect(await node.metric('shed_total', `"${door}"`)).toBeGreaterThanOrEqual(tally.shed)
    const reply = readReply(tally.lastShed)
    expect(reply.header('Vouchline-Verdict')).toMatch(
      /^action=allow;score=0;id=\w+;unchecked=overload$/,
    )
    if (door === 'http') {
      expect(JSON.parse(reply.text.split('\r\n\r\n')[1])).toMatchObject({
        action: 'allow',
        callee: expect.stringMatching(/^\+1202555/),
        reasons: [{ check: 'screening', points: 0, detail: 'not checked: the node is overloaded' }],
      })
    } else expect(reply.header('Contact')).toMatch(/^<sip:\+1202555\d{4}@b\.example>$/)

    await expect.poll(async () => (await load.atRate(50, 0.3)).shed).toBe(0)
    expect(await node.screen({ from: SPAMMER, to: node.number(9) })).toMatchObject({
      action: 'reject',
    })
    expect(await node.screen({ from: SPAMMER, to: node.number(line) })).toMatchObject({
      action: 'allow',
      reasons: expect.arrayContaining([expect.objectContaining({ check: 'emergency' })]),
    })
  }

  // Neither a burst nor the calls that pile up during a pause are an overload.
  await sleep(1100)
  for (const door of DOORS) {
    const load = await loadOn(door, node.endpoints, node.token)
    onTestFinished(load.close)
    node.child.kill('SIGSTOP')
    const waking = sleep(300).then(() => node.child.kill('SIGCONT'))
    expect(await load.waiting(100, () => true, 20_000)).toMatchObject({ screened: 100, shed: 0 })
    await waking
  }
}, 120_000)

test('a node that has shed a call denies none for a while', async () => {
  const clock = movableClock()
  const settings = { screening: { deadlineMs: 1 } }
  const node = await loneNode({ settings, options: { now: clock.now } })
  const { placedCalls } = node.services.identities
  const answer = () => placedCalls.answer(node.number(), SPAMMER, true, { mayDeny: () => true })
  const untilDenied = () =>
    expect.poll(() => clock.advance(11_000) ?? answer()).toEqual({ answer: 'denied' })
  await untilDenied()
  const load = await loadOn('tcp', node.endpoints, node.token)
  onTestFinished(load.close)
  await load.waiting(CROWD, ({ shed }) => shed > 0)
  expect(answer()).toEqual({ answer: 'unknown' })
  await untilDenied()
})

test('a shed request is read, refused and answered like any other', async () => {
  const node = await loneNode()
  const token = await node.tokenFor(node.number())
  vi.spyOn(node.services.shedder.gauge.streams, 'mustShed').mockReturnValue(true)
  const query = '/v1/screen?from=+13035550142&to=2025550100'
  expect(await node.api('GET', `${query}&format=text`)).toBe('allow')
  expect(await node.api('GET', `${query}&fields=action,unchecked`)).toBe('allow|overload')
  expect(await node.api('POST', '/v1/screen', sipRequest(), { type: 'message/sip' })).toMatchObject(
    {
      caller: '+13035550142',
      unchecked: 'overload',
    },
  )
  expect(await node.place(node.number(), '+13035550142')).toMatchObject({ headers: {} })
  expect(await node.http('POST', '/v1/screen', { from: '' })).toMatchObject({
    status: 400,
    body: { detail: expect.stringContaining('to: it is required') },
  })
  expect((await node.http('GET', query, undefined, { token })).status).toBe(403)
  expect((await node.http('GET', query, undefined, { token: 'wrong' })).status).toBe(401)
  expect(await node.metric('shed_total')).toBe(4)
  expect((await node.api('GET', '/v1/calls')).calls).toEqual([])
})
