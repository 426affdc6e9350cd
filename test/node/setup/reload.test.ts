import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { authority, loneNode } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'
import { sipRequest, udpClient } from '../../support/sip.js'

const STRANGER = '+13035550142'
const weighing = (stranger: number) => ({
  screening: { deadlineMs: 5000, weights: { stranger } },
  behaviour: { enabled: false },
})

test('a reload puts settings in force at every door, and loses no call', async () => {
  const node = await loneNode({ settings: weighing(0) })
  const sip = await udpClient(node.endpoints.sip)
  const calls = Array.from({ length: 40 }, () => node.screen({ from: STRANGER }))
  const reloaded = await node.reload({
    ...weighing(100),
    policy: { bands: { label: 10, reject: 20 } },
    sip: { rejectStatus: 603 },
    emergency: { numbers: ['5555'] },
  })
  expect(reloaded.needsRestart).toEqual([])
  expect(reloaded.applied).toEqual(
    expect.arrayContaining(['sip.rejectStatus', 'screening.weights', 'emergency.numbers']),
  )
  for (const { action } of await Promise.all(calls)) expect(['allow', 'reject']).toContain(action)
  expect((await sip.ask(sipRequest())).status).toBe(603)
  expect(await node.check({ from: STRANGER, to: '5555' })).toMatchObject({ action: 'allow' })

  expect((await node.api('POST', '/v1/reload')).applied).toEqual([])
  await node.reload({ sip: { proxies: ['192.0.2.1'] } })
  sip.send(sipRequest())
  await expect.poll(() => node.metric('dropped_total', 'not-a-proxy')).toBe(1)
})

test('flags and variables stand, and what needs a restart is named and left as it was', async () => {
  const variables = { VOUCHLINE_SIP_PASS_STATUS: '404' }
  const node = await loneNode({ options: { variables } })
  const { level } = node.services.env.log
  const changes = {
    domain: 'c.example',
    http: { listen: '127.0.0.1:1' },
    log: { level: 'warn' },
    sip: { passStatus: 503 },
    dns: { resolvers: '127.0.0.1:5353' },
    country: undefined,
  }
  const needsRestart = ['domain', 'dns.resolvers']
  expect(await node.reload(changes)).toEqual({ applied: ['country'], needsRestart })
  expect(await node.reload(changes)).toEqual({ applied: [], needsRestart })
  expect(await node.api('GET', '/v1/me')).toEqual({ role: 'admin', domain: 'b.example' })
  expect([node.services.settings.sip.passStatus, node.services.env.log.level]).toEqual([404, level])
})

test('one bad setting keeps all the old ones', async () => {
  const node = await loneNode({ settings: weighing(60) })
  const before = { ...node.services.settings }
  const signing = { key: 'no.key', certificate: 'no.pem', x5u: 'https://b.example/a.pem' }
  const faults = [
    [{ sip: { rejectStatus: 500 } }, /vouchline.yaml line \d+: sip.rejectStatus/],
    [{ screening: { weights: { reputaton: 1 } } }, /"reputaton" is no check/],
    [{ shaken: { signing } }, /shaken.signing.certificate: .*no.pem: it cannot be read/],
    [{ challenge: { prompts: 'nowhere' } }, /nowhere/],
  ]
  for (const [bad, why] of faults) {
    node.configure({ ...weighing(0), calls: { keepDays: 1 }, ...bad })
    const { status, body } = await node.http('POST', '/v1/reload')
    expect([status, body.detail]).toEqual([400, expect.stringMatching(why)])
    expect(body.detail).toContain('keeps its old settings')
    expect(node.services.settings).toEqual(before)
  }
  expect(await node.check({ from: STRANGER })).toMatchObject({ score: 60 })
})

test('a reload takes in a new admin.token, and the old one stops working', async () => {
  const node = await loneNode()
  const { token } = node
  writeFileSync(join(node.dir, 'admin.token'), `${'n'.repeat(40)}\n`)
  await node.api('POST', '/v1/reload', undefined, { token })
  expect((await node.http('GET', '/v1/me')).status).toBe(200)
  expect((await node.http('GET', '/v1/me', undefined, { token })).status).toBe(401)
})

test('after a reload, cards follow the new settings and no earlier call is denied', async () => {
  const clock = movableClock()
  const node = await loneNode({ options: { now: clock.now } })
  await node.join(await authority())
  const method = async () => {
    const { headers } = await node.place(node.number(1), STRANGER)
    const [, claims] = headers['Vouchline-Scorecard'].split('.')
    return JSON.parse(Buffer.from(claims, 'base64url').toString()).method
  }
  expect(await method()).toBe('weighted')
  const answer = () => node.services.identities.placedCalls.answer(node.number(2), STRANGER, true)
  // A stall of this process is a reason for doubt too, so the clock moves on until none is left.
  await expect.poll(() => clock.advance(11_000) ?? answer()).toEqual({ answer: 'denied' })

  await node.reload({ scorecards: { method: 'lowest' }, aliases: ['pbx.b.example'] })
  expect(answer()).toEqual({ answer: 'unknown' })
  expect(await method()).toBe('lowest')
})
