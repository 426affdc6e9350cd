import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { federate, type NodeProcess, startNode } from './support/nodes.js'
import { PATIENCE, Rig } from './support/processes.js'
import { CONFIGS, linkedSites, PATIENT, type Site } from './support/site.js'

/** Every stranger is challenged. */
const DOUBTING = {
  screening: { deadlineMs: 5000, weights: { stranger: 70 } },
  policy: { bands: { label: 10, challenge: 11, reject: 101 } },
}

const rig = new Rig()
let nodeA: NodeProcess
let nodeB: NodeProcess

beforeAll(async () => {
  nodeA = await startNode(rig, 'a.example', '+1202555', {}, DOUBTING)
  nodeB = await startNode(rig, 'b.example', '+1303555', {}, DOUBTING)
  await federate(rig, nodeA, nodeB)
  await nodeB.api('PUT', '/v1/domain', { puzzles: { mostWork: 20 }, stakes: { amount: 10 } })
}, 120_000)
afterAll(() => rig.close())

/** Publishes the record of a.example, and waits until each node has the other's. */
async function publish(record) {
  await nodeA.api('PUT', '/v1/domain', record)
  const seen = async (node, domain) => {
    const { puzzles, stakes } = (await node.api('GET', `/v1/domains/${domain}`)).record ?? {}
    return { puzzles, stakes }
  }
  await expect.poll(() => seen(nodeB, 'a.example'), PATIENCE).toEqual(record)
  await expect
    .poll(() => seen(nodeA, 'b.example'), PATIENCE)
    .toMatchObject({ stakes: { amount: 10 } })
}

const said = (calls) => calls.map(({ action, reasons }) => `${action}: ${reasons.at(-1).detail}`)

describe.each(CONFIGS)('%s', (config) => {
  let a: Site
  let b: Site
  beforeAll(async () => {
    const values = { ...PATIENT, PUZZLE_TIMEOUT_MS: 20_000 }
    ;({ a, b } = await linkedSites(rig, config, [nodeA, nodeB], values))
  })
  afterEach(() => expect([...a.errors(), ...b.errors()]).toEqual([]))

  test.each([
    ['INVITE', 'TCP'],
    ['INVITE', 'UDP'],
    ['MESSAGE', 'TCP'],
  ])('the proxies carry a puzzle there and back for %s over %s', async (method, transport) => {
    await publish({ puzzles: { mostWork: 20 } })
    const [from, to, node] = transport === 'TCP' ? [a, b, nodeB] : [b, a, nodeA]
    const [caller, callee] = [from.subscriber(), to.subscriber()]
    const phone = await callee.phone({ method })

    expect((await caller.dial(callee.uri, { method, talkMs: 1100 })).status).toBe(200)

    expect((await phone.request()).lines('Puzzle')).toEqual([])
    expect(said(await node.calls({ to: callee.user }))).toEqual([
      'allow: the caller solved a puzzle',
      expect.stringMatching(/^challenge: .* is asked to solve a puzzle of 18 bits/),
    ])
    if (method !== 'INVITE') return
    for (const each of [nodeA, nodeB]) {
      const duration = async () => (await each.calls({ to: callee.user }))[0].duration ?? 0
      await expect.poll(duration, PATIENCE).toBeGreaterThanOrEqual(1)
    }
  })

  test("a stake reaches the callee's node, and not the phone", async () => {
    await publish({ stakes: { amount: 10 } })
    const [alice, bob] = [a.subscriber(), b.subscriber()]
    const phone = await bob.phone()

    expect((await alice.dial(bob.uri)).status).toBe(200)

    expect((await phone.request()).lines('Vouchline-Stake')).toEqual([])
    expect(said(await nodeB.calls({ to: bob.user }))).toEqual([
      expect.stringMatching(/^allow: a.example stakes 10 credits/),
    ])
  })

  test('a delayed caller is told when to try again', async () => {
    const [alice, bob] = [a.subscriber(), b.subscriber()]
    const [owner, entry] = [bob.user, alice.user].map(encodeURIComponent)
    await nodeB.api('PUT', `/v1/lists/${owner}/delay/${entry}`, {})
    const phone = await bob.phone()

    const { status, reply } = await alice.dial(bob.uri)

    expect([status, reply.values('Retry-After')]).toEqual([480, ['60']])
    expect(phone.received()).toEqual([])
  })
})
