import { expect, test } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'
import { said } from './support.js'

const from = '+13035550142'

test('a caller on the delay list gets 480 until the wait is over, across a restart', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: clock, settings: { stages: { delay: { seconds: 600 } } } })
  await node.list('domain', 'delay', '+1303*')
  const dial = async () => (await udpClient(node.endpoints.sip)).ask(sipRequest())

  // Neither a dry run nor a call to someone else starts the wait.
  await node.check({ from, to: node.number(100) })
  await node.screen({ from })
  clock.advance(11 * MINUTE_MS)
  const first = await dial()
  expect([first.status, first.header('Retry-After')]).toEqual([480, '600'])
  expect(first.header('Vouchline-Verdict')).toMatch(/^action=delay/)

  clock.advance(5 * MINUTE_MS)
  await node.restart()
  const early = Number((await dial()).header('Retry-After'))
  expect(early).toBeGreaterThan(200)
  expect(early).toBeLessThanOrEqual(300)
  clock.advance(5 * MINUTE_MS)
  expect((await dial()).header('Vouchline-Verdict')).toMatch(/^action=allow/)
  clock.advance(25 * HOUR_MS)
  expect((await dial()).status).toBe(480)
})

test('the nearest and most specific entry wins, and then the milder list', async () => {
  const node = await loneNode()
  const action = async (caller, to = node.number()) =>
    (await node.check({ from: caller, to })).action
  await node.list('domain', 'block', '+1303*')
  await node.list('domain', 'delay', '+1303555*')
  await node.list('domain', 'allow', '+13035550001')
  await node.list(node.number(1), 'delay', '+1*')
  await node.list(node.number(2), 'allow', '+1*')
  const callers = ['+13034440000', from, '+13035550001']
  const actions = (to) => Promise.all(callers.map((caller) => action(caller, to)))
  expect(await actions(node.number(0))).toEqual(['reject', 'delay', 'allow'])
  expect(await actions(node.number(1))).toEqual(['delay', 'delay', 'delay'])
  expect(await actions(node.number(2))).toEqual(['allow', 'allow', 'allow'])
  expect((await node.list('domain', 'block', '+1303555*')).warning).toMatch(/the delay list wins/)
  expect(await action(from)).toBe('delay')

  await node.api('POST', '/v1/lists/domain/delay?name=feed', '+14155550100\n', {
    type: 'text/plain',
  })
  expect(await node.api('GET', '/v1/exports/domain/delay')).toBe('+1303555*\n+14155550100\n')
  expect((await node.api('GET', '/v1/lists/domain/delay?prefix=%2B14')).entries).toMatchObject([
    { entry: '+14155550100' },
  ])
  expect(await node.api('DELETE', '/v1/imports/domain/feed')).toMatchObject({ removed: 1 })

  await node.api('PUT', '/v1/rules/domain/slow', { on: 'inbound', when: 'true', then: 'delay' })
  expect(await node.screen({ from: '+16175550100' })).toMatchObject({
    action: 'delay',
    status: 480,
    headers: { 'Retry-After': '60' },
  })

  await node.place(node.number(1), '911')
  expect([await action(from, node.number(1)), await action(from, '911')]).toEqual([
    'allow',
    'allow',
  ])
})

test("a policy's delay is the same wait, and callers with no address share only a short pass", async () => {
  const clock = movableClock()
  const settings = { policy: { bands: { label: 10, delay: 15 } } }
  const node = await loneNode({ options: clock, settings })
  const hidden = { from, headers: { Privacy: 'id' } }
  for (const call of [hidden, { from: '' }]) {
    expect(await node.screen(call)).toMatchObject({
      action: 'delay',
      status: 480,
      headers: { 'Retry-After': '60' },
    })
  }
  clock.advance(MINUTE_MS)
  expect(said(await node.screen(hidden), 'delay')).toBe('the caller came back after the wait')
  expect((await node.screen({ from: '' })).action).toBe('allow')
  // Passing at once would show the callee who the withheld caller was.
  expect((await node.check({ from })).action).toBe('delay')
  expect(JSON.stringify(await node.services.stages.exportPerson(node.number()))).not.toContain(from)

  clock.advance(11 * MINUTE_MS)
  expect((await node.screen({ from: '' })).action).toBe('delay')
  expect((await node.screen(hidden)).action).toBe('allow')
  expect(await node.services.stages.erasePerson(from)).toBe(1)
  expect((await node.screen(hidden)).action).toBe('delay')
})
