import { expect, test } from 'vitest'
import { federation, reason } from '../../support/nodes.js'
import { exchange, HANG_UP, outsider, robotic, TALK } from './support.js'

const stateAt = async (node) => (await node.api('GET', '/v1/greylist')).subscribers[0]?.state

async function dialler(settings = {}) {
  const office = await exchange(settings)
  const from = office.node.number(1)
  let numbers = 0
  const dial = async (count, ending, gap = 10) => {
    const actions = []
    for (let n = 0; n < count; n++) {
      office.wait(gap)
      const verdict = await office.call({ from, to: outsider(++numbers) }, ending?.(n), 'outbound')
      actions.push(verdict.action)
    }
    return actions
  }
  return { ...office, from, dial }
}

test('a subscriber who starts to spam turns grey, is throttled, turns black, and is restored', async () => {
  const { node, from, dial, call } = await dialler()
  const place = (to) => node.api('POST', '/v1/outbound', { from, to })
  await call({ from, to: '+13035550101' }, TALK, 'outbound')
  await node.list(from, 'allow', '+13035550102')
  await dial(10, robotic)
  expect(await stateAt(node)).toBeUndefined()
  await dial(6, robotic)
  expect(await stateAt(node)).toBe('grey')
  expect(await node.metric('throttled_subscribers')).toBe(1)
  expect(new Set(await dial(10, robotic))).toEqual(new Set(['allow', 'reject']))
  await dial(15, robotic)
  await node.restart()
  expect(await stateAt(node)).toBe('black')

  const refused = await place('+13035550199')
  expect(refused.action).toBe('reject')
  expect(reason(refused, 'grey-list').detail).toMatch(
    /black-listed: 100% of its recent calls were to strangers, and 9\d% were short/,
  )
  for (const to of ['911', '+13035550101', '+13035550102'])
    expect((await place(to)).action).toBe('allow')

  await node.api('DELETE', `/v1/greylist/${from}`)
  expect(await dial(5, robotic)).toEqual(new Array(5).fill('allow'))
  expect((await node.http('DELETE', `/v1/greylist/${from}`)).status).toBe(404)
})

test('calls within the domain never count, and are never throttled; nor is a returned call', async () => {
  const { node, from, dial, call, wait } = await dialler()
  for (let n = 0; n < 60; n++) {
    wait(30)
    await call({ from, to: n % 2 ? `${1000 + n}` : node.number(100 + n) }, HANG_UP, 'outbound')
  }
  expect(await stateAt(node)).toBeUndefined()
  await dial(45, robotic)
  expect(await stateAt(node)).toBe('black')
  await call({ from: '+13035550177', to: from })
  for (const to of ['*97', node.number(900), '+13035550177'])
    expect((await call({ from, to }, undefined, 'outbound')).action).toBe('allow')
})

test('an outbound call that a rule delays goes on when it is tried after the wait', async () => {
  const { node, dial, call, wait, from } = await dialler()
  await node.api('PUT', '/v1/rules/domain/slow', { on: 'outbound', when: 'true', then: 'delay' })
  const place = () => call({ from, to: '+13035550177' }, undefined, 'outbound')
  const first = await place()
  expect(first).toMatchObject({ action: 'delay', status: 480 })
  wait(Number(first.headers['Retry-After']))
  expect((await place()).action).toBe('allow')
  expect(await dial(1)).toEqual(['delay'])
})

test('a grey subscriber who stops is cleared after a day', async () => {
  const { node, dial, wait } = await dialler()
  await dial(18, robotic)
  expect(await stateAt(node)).toBe('grey')
  wait(86_401)
  expect(await stateAt(node)).toBeUndefined()
})

test('a receptionist, a subscriber with no events, and an exempt one are never listed', async () => {
  const { node, from, dial, wait } = await dialler()
  const passed = (actions) => expect(new Set(actions)).toEqual(new Set(['allow']))
  passed(await dial(150, (n) => (n % 3 ? TALK : HANG_UP), 100))
  wait(5 * 86_400)
  passed(await dial(150, undefined))
  expect(await stateAt(node)).toBeUndefined()
  await node.api('DELETE', `/v1/greylist/${from}?exemptDays=30`)
  passed(await dial(100, robotic))
  expect(await stateAt(node)).toBe('exempt')
})

test("a grey subscriber's scorecard is lower at the far end, until they are restored", async () => {
  const { a, b } = await federation('ab')
  const from = a.number(1)
  const total = async () => (await b.screen(await a.place(from, b.number(2)))).scorecard.total
  const before = await total()
  for (let n = 0; n < 17; n++) {
    await a.api('POST', '/v1/outbound', { from, to: outsider(n), callId: `out-${n}` })
    await a.api('POST', '/v1/events', { callId: `out-${n}`, ...robotic(n) })
  }
  expect(await stateAt(a)).toBe('grey')
  expect(await total()).toBeLessThanOrEqual(before / 2)
  await a.api('DELETE', `/v1/greylist/${from}`)
  expect(await total()).toBe(before)
})
