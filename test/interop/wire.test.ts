import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { run } from '../support/command.js'
import { ENV, PATIENCE, Rig } from './support/processes.js'
import { answerAt } from './support/sipp.js'
import { CONFIGS, EXAMPLES, HOSTS, loneSite, PATIENT } from './support/site.js'
import { standIn } from './support/stand-in.js'

const CALLER = '+14155550142'
const rig = new Rig()
afterAll(() => rig.close())

describe.each(CONFIGS)('%s', (config) => {
  test('is valid with no site values, and listens on loopback', async () => {
    const { code, out } = await run('kamailio', ['-c', '-f', join(EXAMPLES, config)], { env: ENV })

    expect(code).toBe(0)
    expect(out.match(/(?:udp|tcp): \S+/g)).toEqual(['udp: 127.0.0.1', 'tcp: 127.0.0.1'])
  })

  test('shows the node every header that bears on identity', async () => {
    const node = await standIn()
    const site = await loneSite(rig, config, node, PATIENT)
    const headers = [
      `Identity: ${'a'.repeat(5000)};info=<https://cert.example/a>;ppt=shaken`,
      `y: ${'b'.repeat(5000)};info=<https://cert.example/b>;ppt="div"`,
      String.raw`Diversion: "A \"quoted\" \\ name" <tel:+14155550100>;reason=unconditional`,
      'Privacy: none',
      'Vouchline-Scorecard: card',
      'Vouchline-Proof: proof',
    ]
    const to = '<tel:+14155550100>'

    await site.dialFrom(HOSTS.carrier, CALLER, site.subscriber().uri, { headers, to })

    const names = 'To|Identity|y|Diversion|Privacy|Vouchline-Scorecard|Vouchline-Proof'
    expect(node.asked[0]?.lines(names)).toEqual([`To: ${to}`, ...headers])
  })

  test("sends out the verdict's signatures, and no other Vouchline header", async () => {
    const headers = {
      'Vouchline-Scorecard': 'card',
      'Vouchline-Proof': 'proof',
      Identity: 'a.b.c;info=<https://cert.example/a>;ppt="shaken"',
    }
    const site = await loneSite(rig, config, await standIn({ headers }), PATIENT)
    const trunk = await answerAt(site.trunk)
    const forged = ['Vouchline-Source: forged', 'Vouchline-Verdict: forged']

    await site.subscriber().dial(`sip:${CALLER}@a.example`, { headers: forged })

    expect((await trunk.request()).lines('Vouchline-.*|Identity')).toEqual(
      Object.entries(headers).map((header) => header.join(': ')),
    )
  })

  test('reports how each call ended, with its Call-ID as text', async () => {
    const node = await standIn()
    const site = await loneSite(rig, config, node, PATIENT)
    const expected: unknown[] = [{ callId: 'missed', type: 'failed', status: 480 }]
    await site.dialFrom(HOSTS.carrier, CALLER, site.subscriber().uri, { callId: 'missed' })

    for (const ending of ['caller', 'callee'] as const) {
      const bob = site.subscriber()
      const callId = String.raw`${ending}"}\n\@"$ru`
      await bob.phone({ ending })
      await site.dialFrom(HOSTS.carrier, CALLER, bob.uri, { callId, ending })
      expected.push(
        { callId, type: 'answered' },
        { callId, type: 'ended', endedBy: ending, duration: expect.any(Number) },
      )
    }
    const carol = site.subscriber()
    await carol.phone({ ending: 'cancel' })
    await site.dialFrom(HOSTS.carrier, CALLER, carol.uri, { callId: 'given-up', ending: 'cancel' })
    expected.push({ callId: 'given-up', type: 'failed', status: 487 })

    await expect.poll(() => node.events, PATIENCE).toEqual(expect.arrayContaining(expected))
    expect(node.events).toHaveLength(expected.length)
  })
})
