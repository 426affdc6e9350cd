import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest'
import { CHALLENGE_ALL, newCaller } from '../support/challenged.js'
import { endsInTone, prompt, sumIn, tone } from '../support/hearing.js'
import { until } from '../support/phone.js'
import { type Softphone, softphone } from './support/baresip.js'
import { type NodeProcess, startNode } from './support/nodes.js'
import { PATIENCE, Rig } from './support/processes.js'
import { CONFIGS, HOSTS, loneSite, PATIENT } from './support/site.js'

type Site = Awaited<ReturnType<typeof loneSite>>

const rig = new Rig()
let node: NodeProcess
let sites: Site[]

beforeAll(async () => {
  node = await startNode(rig, 'a.example', '+1202555', {}, CHALLENGE_ALL)
  sites = await Promise.all(CONFIGS.map((config) => loneSite(rig, config, node, PATIENT)))
})
afterEach(() => expect(sites.flatMap((site) => site.errors())).toEqual([]))
afterAll(() => rig.close())

function phoneOf({ proxy }: Site, { user, uri }, more: Partial<Softphone> = {}) {
  return softphone({ host: HOSTS.phone, proxy, uri, password: `secret-${user}`, ...more })
}

function outsider({ proxy }: Site, more: Partial<Softphone> = {}) {
  return softphone({
    host: HOSTS.carrier,
    proxy,
    uri: `sip:${newCaller()}@carrier.example`,
    ...more,
  })
}

/** The caller's microphone has a steady whine, which is how the callee is seen to hear it. */
async function personCalls(site: Site, isSubscriber: boolean) {
  const bob = site.subscriber()
  const callee = await phoneOf(site, bob, { isCallee: true, voice: tone(600, 60) })
  const line = { voice: tone(1400, 60), codec: 'PCMA' } as const
  const caller = await (isSubscriber
    ? phoneOf(site, site.subscriber(), line)
    : outsider(site, line))

  caller.command('dial', bob.uri)
  const { sum } = await until(() => sumIn(caller.heard()), 'the sum', 500)
  expect(callee.count('CALL_INCOMING')).toBe(0)
  caller.command('sndcode', `${sum}`)

  await until(() => endsInTone(caller.heard(), 600), 'the callee’s voice', 200)
  await until(() => endsInTone(callee.heard(), 1400), 'the caller’s voice', 200)
  expect([caller.count('CALL_ESTABLISHED'), caller.count('CALL_CLOSED')]).toEqual([1, 0])
  const [leaves, stays] = isSubscriber ? [callee, caller] : [caller, callee]
  leaves.command('hangup')
  await until(() => stays.count('CALL_CLOSED'), 'the end of the call')
  const inbound = (await node.calls({ to: bob.user })).filter(
    (call) => call.direction === 'inbound',
  )
  expect(inbound).toMatchObject([
    { action: 'challenge', challenge: { result: 'passed' }, answered: true },
  ])
}

async function personIsTransferred() {
  const settings = { ...CHALLENGE_ALL, challenge: { connect: 'refer' } }
  const referring = await startNode(rig, 'c.example', '+1212555', {}, settings)
  const site = await loneSite(rig, 'redirect.cfg', referring, PATIENT)
  const bob = site.subscriber()
  const callee = await phoneOf(site, bob, { isCallee: true })
  const caller = await outsider(site, { voice: tone(1400, 60) })

  caller.command('dial', bob.uri)
  caller.command('sndcode', `${(await until(() => sumIn(caller.heard()), 'the sum', 500)).sum}`)

  await until(() => endsInTone(callee.heard(), 1400), 'the caller’s voice', 200)
  const status = () => referring.api('GET', '/v1/challenges')
  await vi.waitFor(async () => expect(await status()).toMatchObject({ bridged: 0 }), PATIENCE)
  expect(callee.count('CALL_CLOSED')).toBe(0)
  expect(await referring.calls({ to: bob.user })).toMatchObject([
    { challenge: { result: 'passed' } },
  ])
}

async function recordingCalls(site: Site) {
  const bob = site.subscriber()
  const callee = await phoneOf(site, bob, { isCallee: true })
  const pitch = [...prompt('unreachable'), ...prompt('code')]
  const caller = await outsider(site, { voice: Int16Array.from(Array(10).fill(pitch).flat()) })

  caller.command('dial', bob.uri)
  await until(() => caller.count('CALL_CLOSED'), 'the end of the call')

  expect(callee.count('CALL_INCOMING')).toBe(0)
  expect(sumIn(caller.heard())).toBeUndefined()
  expect(await node.calls({ to: bob.user })).toMatchObject([
    { challenge: { result: 'failed', detail: 'the caller talked over the greeting' } },
  ])
}

test('through either example, people key the sum that they hear, and a recording is hung up on', async () => {
  await Promise.all([
    ...sites.flatMap((site) => [
      personCalls(site, false),
      personCalls(site, true),
      recordingCalls(site),
    ]),
    personIsTransferred(),
  ])
  await expect
    .poll(() => node.api('GET', '/v1/challenges'), PATIENCE)
    .toMatchObject({ running: 0, bridged: 0 })
})

test.each(CONFIGS)('%s rings a call with a label if it cannot be challenged', async (config) => {
  const site = sites[CONFIGS.indexOf(config)]
  const bob = site.subscriber()
  const phone = await bob.phone()

  const call = await site.dialFrom(HOSTS.carrier, newCaller(), bob.uri, {
    headers: ['Require: precondition'],
  })

  expect(call.status).toBe(200)
  expect((await phone.request()).values('Spam-Score')).toEqual(['20 by a.example'])
  await expect
    .poll(() => node.calls({ to: bob.user }), PATIENCE)
    .toMatchObject([{ challenge: { result: 'skipped' }, answered: true }])
})
