import { expect, test, vi } from 'vitest'
import { reason } from '../../support/nodes.js'
import { sipRequest, tcpClient } from '../../support/sip.js'
import { ASKS_CONSENT, BLOCKED, BOB, EVE, MAILBOX, STRANGER, steadyNode } from './support.js'

/** The client reads a reply byte by byte, and the name must be UTF-8. */
const nameIn = (reply) => Buffer.from(reply.header('Vouchline-Display-Name'), 'latin1').toString()
const HIDDEN = { headers: { Privacy: 'id' } }

test("a subscriber's choice beats the domain's, which beats the file's, from the next call on", async () => {
  const { node, setPolicy, call, tokenFor } = await steadyNode({ policy: { bands: { label: 20 } } })
  const actions = async () => [(await call()).action, (await call({ to: EVE })).action]
  expect(await actions()).toEqual(['label', 'label'])
  await setPolicy('domain', { bands: { reject: 20 }, voicemail: MAILBOX })
  const asBob = await tokenFor(BOB)
  await setPolicy(BOB, { bands: { voicemail: 20 } }, asBob)
  expect(await actions()).toEqual(['voicemail', 'reject'])
  await node.restart()
  expect(await actions()).toEqual(['voicemail', 'reject'])
  expect(await node.api('GET', '/v1/policies?limit=1')).toMatchObject({ next: BOB })

  const put = (owner, policy) => node.http('PUT', `/v1/policies/${owner}`, policy, asBob)
  expect((await put(EVE, {})).status).toBe(403)
  expect((await put('domain', {})).status).toBe(403)
  expect((await put(BOB, { voicemail: 'sip:+19005550100@b.example' })).status).toBe(403)
  expect((await put(BOB, { bands: { label: 60, reject: 50 } })).body.detail).toMatch(
    /label must be below reject/,
  )

  await setPolicy(BOB, { voicemail: 'sip:bob@vm.example' })
  expect((await put(BOB, { prefix: 'Hm' })).body.policy.voicemail).toBe('sip:bob@vm.example')
  expect(await node.services.policies.erasePerson(BOB)).toBe(1)
  expect(await actions()).toEqual(['reject', 'reject'])
  await node.api('DELETE', '/v1/policies/domain')
  expect(await actions()).toEqual(['label', 'label'])

  const screening = { deadlineMs: 5000, weights: { stranger: 90 } }
  node.configure({
    behaviour: { enabled: false },
    screening,
    policy: { bands: { delay: 90, reject: 101 } },
  })
  await node.api('POST', '/v1/reload')
  expect(await call()).toMatchObject({ action: 'delay', score: 90, status: 480 })
})

test("the domain's quiet hours are kept in each subscriber's own time zone", async () => {
  let nowMs = Date.now()
  const night = { days: 'fri', from: '22:00', to: '7:00', bands: { voicemail: 20 } }
  const policy = { timeZone: 'America/New_York', voicemail: MAILBOX, schedule: [night] }
  const { setPolicy, call } = await steadyNode({ policy }, { now: () => nowMs })
  await setPolicy(EVE, { timeZone: 'Europe/Berlin' })
  const at = async (time: string) => {
    nowMs = Date.parse(time)
    return [(await call()).action, (await call({ to: EVE })).action]
  }
  expect(await at('2027-01-08T20:59Z')).toEqual(['allow', 'allow'])
  expect(await at('2027-01-08T21:00Z')).toEqual(['allow', 'voicemail'])
  expect(await at('2027-01-09T05:59Z')).toEqual(['voicemail', 'voicemail'])
  expect(await at('2027-01-09T06:00Z')).toEqual(['voicemail', 'allow'])
  expect(await at('2027-01-10T05:00Z')).toEqual(['allow', 'allow'])
  expect(await at('2027-07-09T20:00Z')).toEqual(['allow', 'voicemail'])
  expect(reason(await call({ to: EVE }), 'policy').detail).toBe(
    "the domain's policy for 22:00 to 07:00 is voicemail from a score of 20",
  )
  await setPolicy(EVE, { timeZone: 'Europe/Berlin', bands: { label: 20 } })
  expect(await at('2027-07-09T20:00Z')).toEqual(['allow', 'label'])
})

test('a withheld caller gets the chosen treatment, and 433 only if they can lift it', async () => {
  const { node, setPolicy, call } = await steadyNode()
  expect((await call(HIDDEN)).action).toBe('allow')
  await setPolicy(BOB, { withheld: 'reject' })
  expect(await call(HIDDEN)).toMatchObject({ action: 'reject', status: 433, score: 20 })
  expect(await call({ from: '' })).toMatchObject({ action: 'reject', status: 608 })
  expect(await call({ from: BLOCKED, ...HIDDEN })).toMatchObject({ status: 608 })
  expect((await call()).action).toBe('allow')
  const proxy = await tcpClient(node.endpoints.sip)
  const From = '"Anonymous" <sip:anonymous@anonymous.invalid>;tag=1'
  expect((await proxy.ask(sipRequest({ headers: { From } }))).text).toMatch(
    /^SIP\/2.0 433 Anonymity Disallowed/,
  )

  await setPolicy(BOB, { withheld: 'label' })
  const labelled = await call({ from: `"Mallory" <tel:${STRANGER}>`, ...HIDDEN })
  expect(labelled).toMatchObject({ action: 'label', displayName: 'Spam? Anonymous' })

  await setPolicy(BOB, { withheld: 'reject' })
  await node.list(BOB, 'allow', STRANGER)
  expect((await call(HIDDEN)).action).toBe('allow')
})

test('voicemail is a 302 that names the mailbox, and a label where there is none to go to', async () => {
  const { node, setPolicy, call } = await steadyNode()
  const { warnings } = await setPolicy('domain', { bands: { voicemail: 20 } })
  expect(warnings).toEqual([expect.stringMatching(/no voicemail target/)])
  expect(await call()).toMatchObject({
    action: 'label',
    headers: { 'Spam-Score': '20 by b.example' },
  })

  await setPolicy('domain', { bands: { voicemail: 20 }, voicemail: MAILBOX })
  const redirect = `sip:${BOB}@vm.b.example;target=sip:${BOB}%40b.example%3Buser%3Dphone;cause=302`
  const Diversion = `<sip:${BOB}@b.example;user=phone>;reason=unconditional;counter=1`
  expect(await call()).toMatchObject({ action: 'voicemail', redirect, headers: { Diversion } })
  const proxy = await tcpClient(node.endpoints.sip)
  const reply = await proxy.ask(sipRequest())
  expect([reply.status, reply.header('Contact'), reply.header('Diversion')]).toEqual([
    302,
    `<${redirect}>`,
    Diversion,
  ])
  const again = await proxy.ask(sipRequest({ uri: redirect }))
  expect(again.header('Vouchline-Verdict')).toMatch(/^action=label/)
})

test('a label gives a name that a proxy or a dialplan can show', async () => {
  const { node, setPolicy, call } = await steadyNode({ policy: { bands: { label: 20 } } })
  expect((await call()).displayName).toBe(`Spam? ${STRANGER}`)
  const proxy = await tcpClient(node.endpoints.sip)
  const From = `"Zoë \\"$(id)\\" <x>" <sip:${STRANGER}@x.example>;tag=1`
  const reply = await proxy.ask(sipRequest({ headers: { From } }))
  expect(nameIn(reply)).toBe('Spam? Zoë id x')

  const ask = (from: string, query: string) =>
    node.http('GET', `/v1/screen?from=${from}&to=${BOB}&${query}`)
  const fields = 'format=text&fields=action,status,displayName,Spam-Score'
  expect((await ask(STRANGER, 'format=text')).body).toBe('label')
  expect((await ask(STRANGER, fields)).body).toBe(`label||Spam? ${STRANGER}|20 by b.example`)
  expect((await ask(BLOCKED, fields)).body).toBe('reject|608||')
  expect((await ask(STRANGER, 'format=text&fields=acton')).status).toBe(400)

  // U+010D and U+010A end in the bytes of CR and LF.
  await setPolicy(BOB, { prefix: 'čĊX:' })
  const latin1 = await proxy.ask(Buffer.from(sipRequest({ headers: { From } }), 'latin1'))
  expect(nameIn(latin1)).toBe('čĊX: Zoë id x')
  await setPolicy(BOB, { prefix: 'none' })
  expect(await call()).not.toHaveProperty('displayName')
})

test.each(['MESSAGE', 'SUBSCRIBE'])(
  'a %s gets each action that makes sense, by both doors',
  async (method) => {
    const { node, setPolicy, call } = await steadyNode({
      ...ASKS_CONSENT,
      policy: { voicemail: MAILBOX },
    })
    const proxy = await tcpClient(node.endpoints.sip)
    const expected = {
      label: ['label', 302],
      delay: ['delay', 480],
      challenge: ['challenge', 480],
      voicemail: ['label', 302],
      reject: ['reject', 608],
    }
    for (const [band, [action, status]] of Object.entries(expected)) {
      await setPolicy('domain', { bands: { [band]: 20 } })
      const verdict = await call({ method })
      expect([band, verdict.action, verdict.status ?? 302, verdict.redirect]).toEqual([
        band,
        action,
        status,
        undefined,
      ])
      const reply = await proxy.ask(sipRequest({ method }))
      expect([reply.status, reply.header('Vouchline-Verdict').split(';')[0]]).toEqual([
        status,
        `action=${action}`,
      ])
    }
  },
)

test('a call-back from an emergency service rings whatever the policy and rules say', async () => {
  const { node, setPolicy, call } = await steadyNode()
  await setPolicy(BOB, { withheld: 'reject', bands: { reject: 1 } })
  for (const on of ['inbound', 'outbound'])
    await node.api('PUT', `/v1/rules/domain/${on}`, { on, when: 'true', then: 'reject' })
  const outbound = async (from, to) => (await node.api('POST', '/v1/outbound', { from, to })).action
  expect([(await call(HIDDEN)).action, await outbound(EVE, BOB)]).toEqual(['reject', 'reject'])
  expect(await outbound(BOB, '911')).toBe('allow')
  expect([(await call(HIDDEN)).action, await outbound(EVE, BOB)]).toEqual(['allow', 'allow'])
})

test('a policy that cannot be read stops no call', async () => {
  const { node, call } = await steadyNode()
  vi.spyOn(node.services.policies, 'get').mockImplementation(() => {
    throw new Error('the disk is gone')
  })
  const verdict = await call({ from: BLOCKED })
  expect(verdict.action).toBe('label')
  expect(reason(verdict, 'policy').detail).toMatch(/^not checked/)
})
