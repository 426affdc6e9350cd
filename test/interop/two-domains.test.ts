import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { federate, type NodeProcess, startNode } from './support/nodes.js'
import { PATIENCE, Rig } from './support/processes.js'
import { CONFIGS, HOSTS, linkedSites, PATIENT, type Site } from './support/site.js'

const rig = new Rig()
let nodeA: NodeProcess
let nodeB: NodeProcess

beforeAll(async () => {
  nodeA = await startNode(rig, 'a.example', '+1202555')
  nodeB = await startNode(rig, 'b.example', '+1303555')
  await federate(rig, nodeA, nodeB)
}, 120_000)
afterAll(() => rig.close())

describe.each(CONFIGS)('%s', (config) => {
  let a: Site
  let b: Site
  beforeAll(async () => {
    ;({ a, b } = await linkedSites(rig, config, [nodeA, nodeB], PATIENT))
  })
  afterEach(() => expect([...a.errors(), ...b.errors()]).toEqual([]))

  test('a signed call is answered, logged as verified, and given its duration', async () => {
    const [alice, bob] = [a.subscriber(), b.subscriber()]
    const phone = await bob.phone()

    const { status } = await alice.dial(`sip:${bob.user}@a.example`, { talkMs: 1100 })

    expect(status).toBe(200)
    const invite = await phone.request()
    const [logged] = await nodeB.calls({ to: bob.user })
    expect(logged).toMatchObject({ caller: alice.user, identity: 'verified', source: HOSTS.proxyA })
    expect(invite.lines('Vouchline-.*')).toEqual([
      `Vouchline-Verdict: action=allow;score=${logged.score};id=${logged.id}`,
    ])
    expect(invite.lines('Proxy-Authorization')).toEqual([])
    for (const node of [nodeA, nodeB]) {
      const duration = async () => (await node.calls({ to: bob.user }))[0].duration ?? 0
      await expect.poll(duration, PATIENCE).toBeGreaterThanOrEqual(1)
      expect(await duration()).toBeLessThan(60)
    }
  })

  test('a call between names is verified over UDP, whatever the display name holds', async () => {
    const [caller, callee] = [b.subscriber('bob'), a.subscriber()]
    const phone = await callee.phone({ ending: 'callee' })
    const from = String.raw`"B\\ \",\"to\":\"$ru" <${caller.uri}>`

    expect((await caller.dial(callee.uri, { from, ending: 'callee' })).status).toBe(200)

    expect((await phone.request()).values('From')[0]).toContain(from)
    expect(await nodeA.calls({ to: callee.user })).toMatchObject([
      { caller: 'bob@b.example', identity: 'verified' },
    ])
  })

  test.each(['INVITE', 'MESSAGE'])(
    'a blocked caller gets 608 for %s, and no score',
    async (method) => {
      const [alice, bob] = [a.subscriber(), b.subscriber()]
      await nodeB.block(bob.user, alice.user)
      const phone = await bob.phone()

      const { status, reply } = await alice.dial(bob.uri, { method })

      expect(status).toBe(608)
      expect(reply.lines('Vouchline-.*')).toEqual([])
      expect(phone.received()).toEqual([])
    },
  )

  test('a message is signed and delivered', async () => {
    const [alice, bob] = [a.subscriber(), b.subscriber()]
    const phone = await bob.phone({ method: 'MESSAGE' })

    expect((await alice.dial(bob.uri, { method: 'MESSAGE' })).status).toBe(200)

    expect((await phone.request()).values('Vouchline-Verdict')).toHaveLength(1)
    expect(await nodeB.calls({ to: bob.user })).toMatchObject([{ identity: 'verified' }])
  })

  test('a caller who hangs up stops the ringing', async () => {
    const [alice, bob] = [a.subscriber(), b.subscriber()]
    const phone = await bob.phone({ ending: 'cancel' })

    expect((await alice.dial(bob.uri, { ending: 'cancel' })).status).toBe(487)

    await phone.request()
    expect(phone.received().map(({ startLine }) => startLine.split(' ')[0])).toContain('CANCEL')
  })

  test('a call inside one domain is verified, and meets the lists of its callee', async () => {
    const [alice, carol] = [a.subscriber(), a.subscriber()]
    const phone = await carol.phone()

    expect((await alice.dial(carol.uri)).status).toBe(200)
    expect((await phone.request()).lines('Vouchline-.*')).toEqual([
      expect.stringMatching(/^Vouchline-Verdict: action=allow/),
    ])
    expect(await nodeA.calls({ to: carol.user })).toContainEqual(
      expect.objectContaining({ direction: 'inbound', identity: 'verified' }),
    )

    await nodeA.block(carol.user, alice.user)
    expect((await alice.dial(carol.uri)).status).toBe(608)
  })

  test("a subscriber's forged identity headers are replaced, not signed", async () => {
    const [alice, victim, bob] = [a.subscriber(), a.subscriber(), b.subscriber()]
    const phone = await bob.phone()
    const headers = [
      `P-Asserted-Identity: <${victim.uri}>`,
      `remote-party-id: <${victim.uri}>;screen=yes`,
      'Vouchline-Scorecard: forged',
      'vouchline-proof: forged',
      'Identity: forged',
    ]

    expect((await alice.dial(bob.uri, { headers })).status).toBe(200)

    expect((await phone.request()).text).not.toContain('forged')
    expect(await nodeA.calls({ from: victim.user })).toEqual([])
    expect(await nodeB.calls({ to: bob.user })).toMatchObject([
      { caller: alice.user, identity: 'verified' },
    ])
  })

  test("the PBX's own call is signed, but not one that it forwards", async () => {
    const alice = a.subscriber()
    const cases = [
      { headers: [], identity: 'verified' },
      { headers: [`Diversion: <${a.subscriber().uri}>`], identity: 'unverified' },
    ]
    for (const { headers, identity } of cases) {
      const bob = b.subscriber()
      await bob.phone()
      expect((await a.dialFrom(HOSTS.pbx, alice.user, bob.uri, { headers })).status).toBe(200)
      expect(await nodeB.calls({ to: bob.user })).toMatchObject([{ caller: alice.user, identity }])
    }
  })

  test("an outside call under a subscriber's number is neither signed nor relayed", async () => {
    const [alice, carol, bob] = [a.subscriber(), a.subscriber(), b.subscriber()]
    await carol.phone()
    const from = `<${alice.uri}>`
    const status = async (host: string, uri: string, more = {}) =>
      (await a.dialFrom(host, alice.user, uri, more)).status

    expect(await status(HOSTS.stranger, bob.uri, { from })).toBe(407)
    expect(await status(HOSTS.stranger, bob.uri)).toBe(403)
    expect(await status(HOSTS.trustedCarrier, bob.uri, { from })).toBe(403)
    expect(await status(HOSTS.stranger, `sip:${bob.user}@a.example`)).toBe(404)
    expect(await status(HOSTS.carrier, carol.uri, { from })).toBe(200)

    expect(await nodeA.calls({ from: alice.user })).toMatchObject([
      { direction: 'inbound', identity: 'unverified' },
      { direction: 'inbound', identity: 'unverified' },
    ])
    expect(await nodeB.calls({ to: bob.user })).toEqual([])
  })
})
