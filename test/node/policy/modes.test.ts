import { expect, test } from 'vitest'
import { authority } from '../../support/nodes.js'
import { sipRequest, tcpClient } from '../../support/sip.js'
import { ASKS_CONSENT, BLOCKED, BOB, MAILBOX, STRANGER, steadyNode } from './support.js'

const ruleFor = (node, on: string, then: string) =>
  node.api('PUT', '/v1/rules/domain/all', { on, when: 'true', then })

test('in monitor mode every call rings untouched, and the log keeps what it would have got', async () => {
  const { node, setPolicy, call, tokenFor } = await steadyNode({
    ...ASKS_CONSENT,
    policy: { voicemail: MAILBOX },
  })
  await setPolicy('domain', { monitor: true })
  const blocked = await call({ from: BLOCKED })
  const recorded = { action: 'allow', unmonitored: 'reject', score: 100 }
  expect(blocked).toMatchObject(recorded)
  expect(await node.api('GET', `/v1/calls/${blocked.id}`)).toMatchObject(recorded)
  const proxy = await tcpClient(node.endpoints.sip)
  const reply = await proxy.ask(sipRequest({ headers: { From: `<tel:${BLOCKED}>;tag=1` } }))
  expect(reply.status).toBe(302)
  expect(reply.header('Vouchline-Verdict')).toMatch(
    /^action=allow;score=100;id=\w+;unmonitored=reject$/,
  )

  const asBob = await tokenFor(BOB)
  expect((await node.http('PUT', `/v1/policies/${BOB}`, { monitor: false }, asBob)).status).toBe(
    409,
  )
  for (const band of ['label', 'delay', 'challenge', 'voicemail', 'reject']) {
    await setPolicy(BOB, { bands: { [band]: 20 } }, asBob)
    const method = band === 'challenge' ? 'MESSAGE' : 'INVITE'
    const { action, unmonitored, headers, status, redirect, displayName } = await call({ method })
    expect({ action, unmonitored, headers, status, redirect, displayName }).toEqual({
      action: 'allow',
      unmonitored: band,
      headers: {},
    })
  }
  expect(await node.services.stages.exportPerson(BOB)).toEqual(
    await node.services.stages.exportPerson('nobody@b.example'),
  )
})

test('in never-reject mode no list, band, rule or stage refuses a call', async () => {
  const { node, setPolicy, call } = await steadyNode({
    ...ASKS_CONSENT,
    policy: { neverReject: true },
  })
  expect(
    (await node.http('PUT', '/v1/policies/domain', { neverReject: false })).body.detail,
  ).toMatch(/on in vouchline.yaml/)
  const outcome = async (more = {}) => {
    const { action, status } = await call(more)
    return status ?? action
  }
  expect(await outcome({ from: BLOCKED })).toBe('label')
  await setPolicy(BOB, { withheld: 'reject', bands: { delay: 20 } })
  expect([await outcome(), await outcome({ from: 'anonymous' })]).toEqual(['label', 'label'])
  await setPolicy(BOB, { bands: { challenge: 20 } })
  expect(await outcome({ method: 'MESSAGE' })).toBe('label')
  await setPolicy(BOB, { voicemail: MAILBOX })
  await ruleFor(node, 'inbound', 'reject')
  expect([await outcome(), await outcome({ method: 'MESSAGE' })]).toEqual(['voicemail', 'label'])
})

test('an outbound call is signed if it goes on, and never if it is stopped', async () => {
  const { node, setPolicy } = await steadyNode()
  await node.join(await authority())
  const proxy = await tcpClient(node.endpoints.sipOutbound)
  const request = { uri: `sip:${STRANGER}@x.example`, headers: { From: `<tel:${BOB}>;tag=1` } }
  async function place() {
    const {
      action,
      status = 302,
      headers,
    } = await node.api('POST', '/v1/outbound', { from: BOB, to: STRANGER })
    const reply = await proxy.ask(sipRequest(request))
    const isSigned = 'Vouchline-Proof' in headers
    expect([reply.status, !!reply.header('Vouchline-Proof')]).toEqual([status, isSigned])
    return [action, status, isSigned]
  }
  await ruleFor(node, 'outbound', 'label')
  expect(await place()).toEqual(['label', 302, true])
  await ruleFor(node, 'outbound', 'delay')
  expect(await place()).toEqual(['delay', 480, false])
  await ruleFor(node, 'outbound', 'reject')
  await setPolicy(BOB, { monitor: true, neverReject: true })
  expect(await place()).toEqual(['reject', 608, false])
  expect(await node.api('GET', `/v1/outbound?from=${BOB}&to=${STRANGER}&format=text`)).toBe(
    'reject',
  )

  await setPolicy('domain', { neverReject: true, voicemail: MAILBOX })
  expect(await place()).toEqual(['label', 302, true])
  await setPolicy('domain', { monitor: true })
  expect(await place()).toEqual(['allow', 302, true])
})
