import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { newCaller } from '../support/challenged.js'
import { type NodeProcess, startNode } from './support/nodes.js'
import { freeAddress, hostPort, PATIENCE, Rig } from './support/processes.js'
import { answerAt } from './support/sipp.js'
import { CONFIGS, HOSTS, loneSite, PATIENT } from './support/site.js'

const ANONYMOUS = '"Anonymous" <sip:anonymous@anonymous.invalid>'
const rig = new Rig()
let node: NodeProcess
let caller: string
let friend: string

beforeAll(async () => {
  node = await startNode(rig, 'a.example', '+1202555')
})
// One number that placed all these calls would rightly be taken for a robocaller.
beforeEach(() => {
  caller = newCaller()
  friend = newCaller()
})
afterAll(() => rig.close())

describe.each(CONFIGS)('%s', (config) => {
  let site: Awaited<ReturnType<typeof loneSite>>
  beforeAll(async () => {
    site = await loneSite(rig, config, node, PATIENT)
  })
  afterEach(() => expect(site.errors()).toEqual([]))

  test('only the right password registers a phone, and only under its own address', async () => {
    const [alice, bob] = [site.subscriber(), site.subscriber()]
    const wrong = { user: alice.user, password: 'wrong' }

    expect((await alice.register({ login: undefined })).status).toBe(401)
    expect((await alice.register({ login: wrong })).status).toBe(401)
    expect((await bob.register({ to: `<${alice.uri}>` })).status).toBe(403)
    expect((await site.dialFrom(HOSTS.carrier, caller, alice.uri)).status).toBe(480)

    await alice.phone()
    expect((await site.dialFrom(HOSTS.carrier, caller, alice.uri)).status).toBe(200)
  })

  test("nobody calls out with a wrong password, another's From or a made-up dialog", async () => {
    const [alice, bob] = [site.subscriber(), site.subscriber()]
    const trunk = await answerAt(site.trunk)
    const abroad = `sip:${friend}@${hostPort(site.trunk)}`
    const wrong = { user: alice.user, password: 'wrong' }
    const inDialog = { toTag: 'made-up', headers: [`Route: <sip:${hostPort(site.trunk)};lr>`] }

    expect((await alice.dial(abroad, { login: wrong })).status).toBe(407)
    expect((await bob.dial(abroad, { from: `<${alice.uri}>` })).status).toBe(403)
    expect((await site.dialFrom(HOSTS.stranger, caller, abroad, inDialog)).status).toBe(481)

    expect(trunk.received()).toEqual([])
    expect(await node.calls({ from: alice.user })).toEqual([])
  })

  test("a sub-address rings its subscriber, and meets that subscriber's lists", async () => {
    const bob = site.subscriber()
    await bob.phone()
    const subaddress = bob.uri.replace('@', '+anything@')
    expect((await site.dialFrom(HOSTS.carrier, friend, subaddress)).status).toBe(200)
    expect(await node.calls({ to: bob.user })).toHaveLength(1)
  })

  test('forged headers do not reach the phone, in any spelling', async () => {
    const bob = site.subscriber()
    const phone = await bob.phone()
    const headers = [
      'Vouchline-Verdict: action=allow;id=forged',
      'VOUCHLINE-SOURCE: forged',
      'Vouchline-Scorecard: forged',
      'vouchline-proof : forged',
      'Vouchline-Later: forged',
      'Spam-Score: 0 by forged',
      'spam-score: 1 by forged',
      'Call-Info: <data:,>;purpose=info;type=trusted;source=forged',
      'call-info: <data:,forged>;purpose=info;\r\n TYPE = trusted',
      'Call-Info: <data:,logo>;purpose=icon',
      'P-Asserted-Identity: <sip:forged@a.example>',
      'p-asserted-identity\t: <sip:forged@a.example>',
      'REMOTE-PARTY-ID: <sip:forged@a.example>;screen=yes',
    ]

    expect((await site.dialFrom(HOSTS.carrier, caller, bob.uri, { headers })).status).toBe(200)

    const invite = await phone.request()
    expect(invite.values('Call-Info')).toEqual(['<data:,logo>;purpose=icon'])
    expect(invite.lines('Vouchline-.*')).toEqual([expect.stringMatching(/^Vouchline-Verdict: /)])
    expect(
      phone
        .received()
        .map(({ text }) => text)
        .join(),
    ).not.toContain('forged')
  })

  test('a forged Vouchline-Source does not evade a block on the trunk', async () => {
    const bob = site.subscriber()
    await node.block(bob.user, `${HOSTS.stranger}/32`)
    const headers = [`vouchline-source: ${HOSTS.carrier}`]

    expect((await site.dialFrom(HOSTS.stranger, caller, bob.uri, { headers })).status).toBe(608)
    expect(await node.calls({ to: bob.user })).toMatchObject([{ source: HOSTS.stranger }])
  })

  test('an asserted identity counts only from a trusted trunk', async () => {
    const bob = site.subscriber()
    await node.block(bob.user, caller)
    const asserting = (number: string) => ({
      headers: [
        `P-Asserted-Identity: <tel:${number}>`,
        `p-asserted-identity: <sip:${number}@carrier.example>`,
        `Remote-Party-ID: <tel:${number}>;screen=yes`,
      ],
    })

    const forged = await site.dialFrom(HOSTS.carrier, caller, bob.uri, asserting(friend))
    const vouched = await site.dialFrom(HOSTS.trustedCarrier, friend, bob.uri, asserting(caller))

    expect([forged.status, vouched.status]).toEqual([608, 608])
    expect(await node.calls({ to: bob.user })).toMatchObject([{ caller }, { caller }])
  })

  test.each([
    ['a stray CR', { headers: ['Subject: a\rb'] }, 400],
    ['a To that is no URI', { to: 'bob' }, 400],
    ['a To without brackets', { to: 'sip:bob@a.example' }, 608],
    ['300 headers', { headers: Array(300).fill('X: y') }, 513],
  ])('a blocked caller does not get through with %s', async (_, more, status) => {
    const bob = site.subscriber()
    await node.block(bob.user, caller)

    expect((await site.dialFrom(HOSTS.carrier, caller, bob.uri, more)).status).toBe(status)
  })

  test("another spelling of the callee does not evade the callee's lists", async () => {
    const phone = await site.subscriber('bob').phone()
    await node.block('bob@a.example', caller)

    expect((await site.dialFrom(HOSTS.carrier, caller, 'sip:bob@A.EXAMPLE')).status).toBe(608)
    expect((await site.dialFrom(HOSTS.carrier, caller, 'sip:BOB@a.example')).status).not.toBe(200)

    expect(phone.received()).toEqual([])
  })

  test('a reported caller rings with a label', async () => {
    const bob = site.subscriber()
    await site.dialFrom(HOSTS.carrier, friend, bob.uri)
    const [first] = await node.calls({ to: bob.user })
    await node.api('POST', '/v1/reports', { id: first.id, spam: true })
    const phone = await bob.phone()

    expect((await site.dialFrom(HOSTS.carrier, friend, bob.uri)).status).toBe(200)

    const [{ score, id }] = await node.calls({ to: bob.user })
    expect((await phone.request()).lines('Spam-Score|Call-Info|Vouchline-.*')).toEqual([
      `Spam-Score: ${score} by a.example`,
      `Call-Info: <data:,>;purpose=info;type=spam;confidence=${score};source=a.example`,
      `Vouchline-Verdict: action=label;score=${score};id=${id}`,
    ])
  })

  test('a withheld number is screened, and not shown to the phone', async () => {
    const bob = site.subscriber()
    const phone = await bob.phone()
    const withheld = {
      from: ANONYMOUS,
      headers: [`P-Asserted-Identity: <tel:${caller}>`, 'Privacy: id'],
    }

    expect((await site.dialFrom(HOSTS.trustedCarrier, '', bob.uri, withheld)).status).toBe(200)

    await phone.request()
    expect(phone.received().filter(({ text }) => text.includes(caller))).toEqual([])
    expect(await node.calls({ to: bob.user })).toMatchObject([{ caller }])
  })

  test.each([
    ['sip:911@a.example', {}],
    ['urn:service:sos', {}],
    ['tel:112', { from: ANONYMOUS }],
  ])('a call to %s goes out, and lets a blocked number call back', async (uri, more) => {
    const alice = site.subscriber()
    await node.block(alice.user, caller)
    const trunk = await answerAt(site.trunk)

    expect((await alice.dial(uri, more)).status).toBe(200)

    expect((await trunk.request()).values('P-Asserted-Identity')).toEqual([`<${alice.uri}>`])
    await expect
      .poll(() => node.calls({ from: alice.user }), PATIENCE)
      .toMatchObject([{ direction: 'outbound', reasons: [{ check: 'emergency' }] }])
    await alice.phone()
    expect((await site.dialFrom(HOSTS.carrier, caller, alice.uri)).status).toBe(200)
  })

  test('a callee with no registered phone is reached at the PBX', async () => {
    const at = await freeAddress(HOSTS.pbx)
    const withPbx = await loneSite(rig, config, node, { ...PATIENT, PBX: hostPort(at) })
    const pbx = await answerAt(at)

    // A carrier that no site value lists, with a caller who could be a subscriber.
    const call = await withPbx.dialFrom(HOSTS.stranger, '', 'sip:200@a.example', {
      from: ANONYMOUS,
    })

    expect(call.status).toBe(200)
    const invite = await pbx.request()
    expect(invite.startLine).toBe('INVITE sip:200@a.example SIP/2.0')
    expect(invite.values('Vouchline-Verdict')).toHaveLength(1)
  })
})

test('redirect.cfg needs no token, and follows other reply statuses', async () => {
  const other = await startNode(rig, 'c.example', '+1212555', {
    passStatus: 503,
    rejectStatus: 403,
  })
  const site = await loneSite(rig, 'redirect.cfg', other, { ...PATIENT, NODE_TOKEN: undefined })
  const bob = site.subscriber()
  await other.block(bob.user, caller)
  const phone = await bob.phone()

  expect((await site.dialFrom(HOSTS.carrier, caller, bob.uri)).status).toBe(403)
  expect((await site.dialFrom(HOSTS.carrier, friend, bob.uri)).status).toBe(200)
  expect((await phone.request()).values('Vouchline-Verdict')).toHaveLength(1)
})
