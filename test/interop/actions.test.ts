import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { newCaller } from '../support/challenged.js'
import { type NodeProcess, startNode } from './support/nodes.js'
import { freeAddress, hostPort, PATIENCE, Rig } from './support/processes.js'
import { answerAt } from './support/sipp.js'
import { CONFIGS, HOSTS, loneSite, PATIENT } from './support/site.js'

const rig = new Rig()
let node: NodeProcess

beforeAll(async () => {
  node = await startNode(rig, 'a.example', '+1202555', { rejectStatus: 603 })
})
afterAll(() => rig.close())

const setPolicy = ({ user }, policy: object) =>
  node.api('PUT', `/v1/policies/${encodeURIComponent(user)}`, policy)

describe.each(CONFIGS)('%s', (config) => {
  let site: Awaited<ReturnType<typeof loneSite>>
  beforeAll(async () => {
    site = await loneSite(rig, config, node, PATIENT)
  })
  afterEach(() => expect(site.errors()).toEqual([]))

  test("the callee's phone shows the label in the name, and the caller never sees it", async () => {
    const [bob, caller] = [site.subscriber(), newCaller()]
    await setPolicy(bob, { bands: { label: 10 } })
    const phone = await bob.phone({ ending: 'callee' })
    const uri = `<sip:${caller}@carrier.example>`

    const { received } = await site.dialFrom(HOSTS.trustedCarrier, caller, bob.uri, {
      from: `"Acme & Co" ${uri}`,
      headers: [
        `P-Asserted-Identity: "Acme" ${uri}, <tel:${caller}>`,
        'Vouchline-Display-Name: Bank',
      ],
      ending: 'callee',
    })

    const invite = await phone.request()
    expect(invite.values('From')).toEqual([
      expect.stringContaining(`"Spam? Acme & Co" ${uri};tag=`),
    ])
    expect(invite.values('P-Asserted-Identity')).toEqual([
      `"Spam? Acme & Co" ${uri}, <tel:${caller}>`,
    ])
    expect(invite.text).not.toContain('Bank')
    expect(received.at(-1).startLine).toMatch(/^BYE/)
    expect(received.filter(({ text }) => text.includes('Spam'))).toEqual([])
  })

  test('a call for voicemail goes to the mailbox, with the newest Diversion first', async () => {
    const bob = site.subscriber()
    const at = await freeAddress(HOSTS.pbx)
    await setPolicy(bob, { bands: { voicemail: 10 }, voicemail: `sip:{user}@${hostPort(at)}` })
    const mailbox = await answerAt(at)
    const headers = ['Diversion: <sip:earlier@carrier.example>']

    expect((await site.dialFrom(HOSTS.carrier, newCaller(), bob.uri, { headers })).status).toBe(200)

    const invite = await mailbox.request()
    expect(invite.startLine).toMatch(/;target=.*;cause=302/)
    expect(invite.values('Diversion')).toEqual([
      expect.stringContaining(bob.user),
      '<sip:earlier@carrier.example>',
    ])
    await expect
      .poll(() => node.calls({ to: bob.user }), PATIENCE)
      .toMatchObject([{ action: 'voicemail', answered: true }])
  })

  test.each(['INVITE', 'MESSAGE', 'SUBSCRIBE'])(
    'a rejected %s is told whom to turn to',
    async (method) => {
      const [bob, caller] = [site.subscriber(), newCaller()]
      await node.block(bob.user, caller)

      const { reply } = await site.dialFrom(HOSTS.carrier, caller, bob.uri, {
        method,
        headers: ['Event: presence'],
      })

      expect(reply.startLine).toBe('SIP/2.0 603 Network Blocked')
      expect(reply.values('Reason')).toEqual([expect.stringContaining('v=analytics1')])
      expect(reply.lines('Vouchline-.*')).toEqual([])
    },
  )

  test('a withheld caller who is rejected for that gets 433', async () => {
    const bob = site.subscriber()
    await setPolicy(bob, { withheld: 'reject' })
    const more = { headers: ['Privacy: id'] }
    expect((await site.dialFrom(HOSTS.carrier, newCaller(), bob.uri, more)).status).toBe(433)
  })

  test('a SUBSCRIBE that passes reaches the phone, and its NOTIFY comes back', async () => {
    const bob = site.subscriber()
    const phone = await bob.phone({ method: 'SUBSCRIBE' })
    const more = { method: 'SUBSCRIBE', headers: ['Event: presence'] }

    const { received } = await site.dialFrom(HOSTS.carrier, newCaller(), bob.uri, more)

    expect(received.some(({ startLine }) => startLine.startsWith('NOTIFY'))).toBe(true)
    expect((await phone.request()).values('Vouchline-Verdict')).toHaveLength(1)
    const madeUp = {
      method: 'NOTIFY',
      toTag: 'x',
      headers: [`Route: <sip:${hostPort(site.proxy)};lr>`],
    }
    expect((await site.dialFrom(HOSTS.carrier, newCaller(), bob.uri, madeUp)).status).toBe(481)
  })

  test('a rejected outbound call does not reach the trunk', async () => {
    const alice = site.subscriber()
    const rule = { on: 'outbound', when: 'call.callee.startsWith("+1900")', then: 'reject' }
    await node.api('PUT', '/v1/rules/domain/premium', rule)
    const trunk = await answerAt(site.trunk)

    expect((await alice.dial('tel:+19005550199')).status).toBe(603)
    expect(trunk.received()).toEqual([])
  })

  test.each([
    ['answering 607', { refusal: '607 Unwanted' }, { failedWith: 607 }],
    [
      'hanging up with cause 607',
      { ending: 'callee', headers: ['Reason: SIP ;cause=607 ;text="Unwanted"'] },
      { answered: true },
    ],
  ] as const)('a callee reports a call by %s', async (_, answering, outcome) => {
    const [bob, caller] = [site.subscriber(), newCaller()]
    await bob.phone(answering)

    await site.dialFrom(HOSTS.carrier, caller, bob.uri, { ending: 'callee' })

    const checks = async () =>
      (await node.api('POST', '/v1/check', { from: caller, to: bob.user })).reasons.map(
        ({ check }) => check,
      )
    await expect.poll(checks, PATIENCE).toContain('own-report')
    await expect.poll(() => node.calls({ to: bob.user }), PATIENCE).toMatchObject([outcome])
  })
})
