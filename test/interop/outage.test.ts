import { describe, expect, onTestFinished, test } from 'vitest'
import { startNode } from './support/nodes.js'
import { PATIENCE, Rig } from './support/processes.js'
import { answerAt } from './support/sipp.js'
import { CONFIGS, HOSTS, linkedSites, loneSite, PATIENT } from './support/site.js'
import { standIn } from './support/stand-in.js'

const CALLER = '+14155550142'
/** Far above the shipped timeouts, and far below the 30 s that Kamailio would wait for each node. */
const PROMPT_MS = 15_000

function newRig() {
  const rig = new Rig()
  onTestFinished(() => rig.close())
  return rig
}

describe.each(CONFIGS)('%s', (config) => {
  test('calls pass while the nodes are frozen, and once they are gone', async () => {
    const rig = newRig()
    const nodes = [
      await startNode(rig, 'a.example', '+1202555'),
      await startNode(rig, 'b.example', '+1303555'),
    ]
    const { a, b } = await linkedSites(rig, config, nodes, {})

    for (const signal of ['SIGSTOP', 'SIGKILL'] as const) {
      for (const node of nodes) node.signal(signal)
      for (const callee of [b.subscriber(), a.subscriber()]) {
        const phone = await callee.phone()
        const startMs = Date.now()
        expect((await a.subscriber().dial(callee.uri)).status).toBe(200)
        expect(Date.now() - startMs).toBeLessThan(PROMPT_MS)
        expect((await phone.request()).lines('Vouchline-.*')).toEqual([])
      }
    }
  })

  test('a late rejection does not end a ringing call, and screening resumes', async () => {
    const rig = newRig()
    const node = await startNode(rig, 'a.example', '+1202555')
    const site = await loneSite(rig, config, node, {})
    const bob = site.subscriber()
    await node.block(bob.user, CALLER)
    // Longer than the wait for the node, which must not apply to the phone.
    const phone = await bob.phone({ ringMs: 1500 })

    node.signal('SIGSTOP')
    const call = site.dialFrom(HOSTS.carrier, CALLER, bob.uri)
    await expect.poll(() => phone.received().length, PATIENCE).toBeGreaterThan(0)
    node.signal('SIGCONT')
    expect((await call).status).toBe(200)

    const absent = site.subscriber()
    await node.block(absent.user, CALLER)
    const status = async () => (await site.dialFrom(HOSTS.carrier, CALLER, absent.uri)).status
    await expect.poll(status, { ...PATIENCE, interval: 300 }).toBe(608)
  })

  test('an emergency call does not wait for a frozen node, which hears of it later', async () => {
    const rig = newRig()
    const node = await startNode(rig, 'a.example', '+1202555')
    // If the proxy waited at all, it would outlast the test.
    const site = await loneSite(rig, config, node, {
      NODE_TIMEOUT_MS: 90_000,
      NODE_TIMEOUT_SECONDS: 90,
    })
    const alice = site.subscriber()
    await answerAt(site.trunk)

    node.signal('SIGSTOP')
    expect((await alice.dial('sip:911@a.example')).status).toBe(200)
    node.signal('SIGCONT')

    await expect
      .poll(() => node.calls({ from: alice.user }), PATIENCE)
      .toMatchObject([{ reasons: [{ check: 'emergency' }] }])
  })

  test.each([401, 500, 603])('calls pass when the node answers %i', async (error) => {
    const node = await standIn({ error })
    const site = await loneSite(newRig(), config, node, PATIENT)
    const bob = site.subscriber()
    await bob.phone()
    await answerAt(site.trunk)

    expect((await site.dialFrom(HOSTS.carrier, CALLER, bob.uri)).status).toBe(200)
    expect((await bob.dial(`tel:${CALLER}`)).status).toBe(200)
    expect(node.asked.length).toBeGreaterThanOrEqual(2)
  })
})

test('redirect.cfg passes calls when it cannot even send to the node', async () => {
  // The proxy has no IPv6 socket.
  const site = await loneSite(newRig(), 'redirect.cfg', await standIn(), { NODE_SIP: '[::1]:9' })
  const bob = site.subscriber()
  await bob.phone()

  expect((await site.dialFrom(HOSTS.carrier, CALLER, bob.uri)).status).toBe(200)
})
