import { afterAll, beforeAll, describe, vi } from 'vitest'
import { CALLEE, challenged, type Dialling, redirected } from '../../support/challenged.js'
import { endsInTone, find, prompt, tone } from '../../support/hearing.js'
import { audioPortIn, type Phone, until, uriIn } from '../../support/phone.js'
import { BEEPS, type ChallengingNode, challengingNode, isFree, test } from './support.js'

vi.setConfig({ maxConcurrency: 20 })
let node: ChallengingNode
let referring: ChallengingNode
beforeAll(async () => {
  node = await challengingNode()
  referring = await challengingNode({ connect: 'refer' })
})
afterAll(() => Promise.all([node.stop(), referring.stop()]))

async function passed(phone: Phone, dialling: Dialling = {}, at = node) {
  const call = await challenged(phone, at.sip, dialling)
  await call.media.press(await call.media.sum())
  return call
}

const screen = (call: object, at = node) => at.api('POST', '/v1/screen', { to: CALLEE, ...call })
const hearsTone = (media, hertz) => until(() => endsInTone(media.heard(), hertz), `${hertz} Hz`)

describe.concurrent('a caller who passes', () => {
  test('talks with the callee in the same call, across codecs, and is remembered', async ({
    phone,
    expect,
  }) => {
    const call = await passed(phone, {
      headers: ['P-Asserted-Identity: <sip:ann@carrier.example>'],
      caller: 'ann',
    })
    const callee = await call.onward()
    expect(callee.invite.header('From')).toMatch(/^"Ann" <sip:ann@carrier.example>;tag=\w{16}$/)
    expect(callee.invite.header('P-Asserted-Identity')).toBe('<sip:ann@carrier.example>')
    phone.reply(callee.invite, 180)
    await hearsTone(call.media, 425)
    await node.api('POST', '/v1/events', {
      callId: call.fields.callId,
      type: 'ended',
      duration: 500,
    })

    const { media, again } = await callee.answer(8)
    again()
    await callee.next('ACK')
    media.say(tone(600, 30))
    call.media.say(tone(1400, 30))
    await Promise.all([hearsTone(call.media, 600), hearsTone(media, 1400)])
    await call.media.press('7')
    await until(
      () => media.packets.some(({ type, payload }) => type === 101 && payload[0] === 7),
      'a key',
    )
    expect(new Set(media.packets.map(({ type }) => type))).toEqual(new Set([8, 101]))
    expect((await call.ask('BYE')).status).toBe(200)

    await callee.hungUpOn()
    expect(await isFree(audioPortIn(callee.invite))).toBe(true)
    expect(await isFree(audioPortIn(call.answer))).toBe(true)
    const record = await node.record(call.id)
    expect(record.challenge).toEqual({ result: 'passed', detail: 'the caller keyed the right sum' })
    expect(node.outcome(call.id).endedBy).toBe('caller')
    expect(node.outcome(call.id).durationSeconds).toBeLessThan(60)
    expect((await screen({ from: 'ann@carrier.example' })).action).toBe('allow')
    expect((await screen({ from: 'ann@carrier.example', to: '+12025550101' })).action).toBe(
      'challenge',
    )
  })

  test('gets one onward call, to that callee alone, even when withheld', async ({
    phone,
    expect,
  }) => {
    const call = await passed(phone, { headers: ['Privacy: id'] })
    const { invite } = await call.onward()
    const from = call.caller
    const headers = {
      Privacy: invite.header('Privacy'),
      'Vouchline-Pass': invite.header('Vouchline-Pass'),
    }
    const callId = invite.header('Call-ID')

    expect((await screen({ from, headers, callId, to: '+12025550101' })).action).toBe('challenge')
    expect((await node.api('POST', '/v1/check', { from, headers, to: CALLEE })).action).toBe(
      'allow',
    )
    expect(await screen({ from, headers, callId: 'rewritten' })).toMatchObject({
      action: 'allow',
      id: call.id,
    })
    expect((await screen({ from, headers, callId })).action).toBe('challenge')
    expect(JSON.stringify(await node.api('GET', `/v1/challenges/passes/${CALLEE}`))).not.toContain(
      from,
    )
  })

  test("is forgotten when the callee's BYE calls them unwanted", async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    await callee.answer()
    await callee.ask('BYE', { headers: ['Reason: Q.850;cause=16, SIP;cause=607'] })
    expect((await call.hungUpOn()).header('Reason')).toBeUndefined()
    expect(node.outcome(call.id).endedBy).toBe('callee')
    await expect.poll(async () => (await screen({ from: call.caller })).action).not.toBe('allow')
  })

  test('is shown as who they were screened as', async ({ phone, expect }) => {
    const call = await redirected(phone, node.sip)
    call.fields.from = '"Bank" <sip:+18005550100@carrier.example>;tag=other'
    const headers = ['P-Asserted-Identity: <tel:+18005550100>', 'Require: timer, 100rel']
    const answer = call.establish(await call.ask('INVITE', { body: call.media.sdp(), headers }))
    call.send('ACK')
    call.media.start(audioPortIn(answer))
    await call.media.press(await call.media.sum())
    expect((await call.onward()).invite.text).not.toMatch(/Bank|18005550100/)
  })

  test('sends keys as INFO to a callee who takes no events', async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    await callee.answer(0, { types: '0' })
    await call.media.press('#')
    expect((await callee.next('INFO')).body).toContain('Signal=#')
  })

  test('hears a busy tone from a busy callee', async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    const again = phone.reply(callee.invite, 486)
    expect((await callee.next('ACK')).header('Via')).toBe(callee.invite.header('Via'))
    again()
    await callee.next('ACK')
    await hearsTone(call.media, 425)
    expect((await call.hungUpOn()).header('Reason')).toBe('SIP;cause=486')
    expect(node.outcome(call.id).status).toBe(486)
    expect(await isFree(audioPortIn(callee.invite))).toBe(true)
  })

  test('stops the ringing by hanging up, even as the callee answers', async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    expect((await callee.next('INVITE')).text).toBe(callee.invite.text)
    await call.ask('BYE')
    phone.reply(callee.invite, 180)
    const cancel = await callee.next('CANCEL')
    expect(cancel.header('Via')).toBe(callee.invite.header('Via'))
    phone.reply(cancel, 200)
    await callee.answer()
    await callee.hungUpOn()
    expect(await isFree(audioPortIn(callee.invite))).toBe(true)
  })

  test('follows a forwarding, and drops a second phone that answers', async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    phone.reply(callee.invite, 302, { headers: ['Contact: <sip:mobile@b.example>'] })
    const forwarded = await phone.next('INVITE', ({ uri }) => uri === 'sip:mobile@b.example')
    const body = (await phone.media()).sdp()
    const headers = ['Record-Route: <sip:near.example;lr>, <sip:far.example;lr>']
    phone.reply(forwarded, 200, { body, tag: 'first' })
    phone.reply(forwarded, 200, { body, tag: 'second', headers })
    const bye = await callee.hungUpOn()
    expect(bye.header('To')).toContain('tag=second')
    expect(bye.text).toContain('Route: <sip:far.example;lr>\r\nRoute: <sip:near.example;lr>')
  })

  test("is told to call again if the callee's audio cannot be used", async ({ phone, expect }) => {
    const call = await passed(phone)
    const callee = await call.onward()
    await callee.answer(0, { types: '18' })
    await Promise.all([callee.hungUpOn(), call.hungUpOn()])
    expect(find(call.media.heard(), tone(BEEPS.unreachable, 0.1))).toBeDefined()
    expect((await screen({ from: call.caller })).action).toBe('allow')
  })

  test('reaches the proxy that they dialled, or the one in the settings', async ({
    phone,
    newPhone,
    newNode,
    expect,
  }) => {
    const [dialled, configured] = [await newPhone(), await newPhone()]
    const uri = `sip:${CALLEE}+token@${dialled.address}`
    const [direct, routed, byDoor] = await Promise.all([
      passed(phone, { uri }),
      passed(phone, { uri }, await newNode({ onward: configured.address })),
      passed(phone, { uri: `sip:${CALLEE}@${node.sip}` }),
    ])
    expect((await direct.onward(dialled)).invite.uri).toContain(`sip:${CALLEE}@${dialled.address}`)
    await routed.onward(configured)
    expect((await byDoor.onward()).invite.uri).toBe(`sip:${CALLEE}@b.example`)
  })

  test('can be transferred, with a pass that nobody else can use', async ({ phone, expect }) => {
    const call = await passed(phone, { headers: ['Privacy: id'] }, referring)
    const refer = await call.next('REFER')
    phone.reply(refer, 202)
    const to = uriIn(refer.header('Refer-To'))
    const headers = { Privacy: 'id', 'Vouchline-Pass': /vouchline-pass=(\w+)/.exec(to)[1] }

    expect((await screen({ from: '+13035550142', to, headers }, referring)).action).toBe(
      'challenge',
    )
    const verdict = await screen({ from: call.caller, to, headers, callId: 'referred' }, referring)
    expect(verdict).toMatchObject({ action: 'allow', id: call.id })
    await call.ask('NOTIFY', { type: 'message/sipfrag', body: 'SIP/2.0 200 OK\r\n' })

    await call.hungUpOn()
    await referring.api('POST', '/v1/events', { callId: 'referred', type: 'ended', duration: 42 })
    expect(referring.outcome(call.id).durationSeconds).toBe(42)
  })

  test('is bridged if their side refuses the transfer', async ({ phone, expect }) => {
    const call = await passed(phone, {}, referring)
    phone.reply(await call.next('REFER'), 405)
    const { media } = await (await call.onward()).answer()
    media.say(tone(600, 30))
    expect(await hearsTone(call.media, 600)).toBe(true)
  })
})

describe.concurrent('a caller who does not pass', () => {
  const wrongly = async ({ media }) => media.press((await media.sum()) === 5 ? 6 : 5)

  test('is hung up on after talking over the greeting, which counts', async ({
    phone,
    newNode,
    expect,
  }) => {
    const plain = await newNode({}, {}, { goodbye: BEEPS.goodbye })
    const call = await challenged(phone, plain.sip)
    call.media.say(prompt('unreachable'), prompt('code'))
    await call.hungUpOn()
    expect((await plain.record(call.id)).challenge).toEqual({
      result: 'failed',
      detail: 'the caller talked over the greeting',
    })
    const { reasons } = await screen({ from: call.caller }, plain)
    expect(reasons).toContainEqual({
      check: 'challenge',
      points: 10,
      detail: expect.stringContaining('failed 1 challenge'),
    })
    expect(phone.inbox.filter(({ method, status }) => method === 'INVITE' && !status)).toEqual([])
  })

  test('rings with a label where no call may be dropped', async ({ phone, newNode, expect }) => {
    const gentle = await newNode(
      {},
      { policy: { bands: { label: 10, challenge: 20 }, neverReject: true } },
    )
    const call = await challenged(phone, gentle.sip)
    await wrongly(call)
    await wrongly(call)
    const { invite } = await call.onward()
    const verdict = await screen({ from: call.caller, callId: invite.header('Call-ID') }, gentle)
    expect(verdict).toMatchObject({
      action: 'label',
      id: call.id,
      headers: { 'Spam-Score': '20 by b.example' },
    })
    expect((await gentle.record(call.id)).challenge.result).toBe('failed')
  })

  test("may key the callee's code instead, with no wait", async ({ phone, expect }) => {
    await node.api('PUT', '/v1/challenges/codes/+12025550177', { code: '4821' })
    const call = await challenged(phone, node.sip, { uri: 'sip:+12025550177@b.example' })
    await call.media.press('4821#')
    await call.onward()
    expect((await node.record(call.id)).challenge.detail).toBe("the caller keyed the callee's code")
  })
})
