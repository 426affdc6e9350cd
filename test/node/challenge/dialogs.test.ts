import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, vi } from 'vitest'
import { CALLEE, challenged, dialogOf, portOf, redirected } from '../../support/challenged.js'
import { find, tone } from '../../support/hearing.js'
import { audioPortIn, until, uriIn } from '../../support/phone.js'
import { BEEPS, type ChallengingNode, challengingNode, isFree, test } from './support.js'

vi.setConfig({ maxConcurrency: 20 })
let node: ChallengingNode
beforeAll(async () => {
  node = await challengingNode()
})
afterAll(() => node.stop())

const greeted = (media) => until(() => find(media.heard(), tone(BEEPS.greeting, 0.1)), 'a greeting')

describe.concurrent('the challenge door', () => {
  test('answers a URI once, and no URI that it did not give out', async ({ phone, expect }) => {
    const call = await challenged(phone, node.sip)
    const media = await phone.media()
    for (const uri of [
      call.target,
      `sip:${'0'.repeat(32)}@${node.door}`,
      `sip:${CALLEE}@${node.door}`,
    ]) {
      const fields = { ...call.fields, uri, to: `<${uri}>`, callId: `other-${uri}` }
      const other = dialogOf(phone, portOf(node.door), fields)
      expect((await other.ask('INVITE', { body: media.sdp() })).status).toBe(404)
    }
    await greeted(call.media)
    expect(media.packets).toEqual([])
  })

  test('sends an unbroken stream in the codec offered, and frees its port at a BYE', async ({
    phone,
    expect,
  }) => {
    const call = await challenged(phone, node.sip, { type: 8 })
    expect(call.answer.body).toMatch(/^m=audio \d*[02468] RTP\/AVP 8 96\r$/m)
    await greeted(call.media)
    const [first] = call.media.packets
    for (const [index, { type, sequence, timestamp, payload }] of call.media.packets.entries()) {
      const steps = [(sequence - first.sequence) & 0xffff, (timestamp - first.timestamp) >>> 0]
      expect([type, payload.length, ...steps]).toEqual([8, 160, index, 160 * index])
    }
    expect(await isFree(audioPortIn(call.answer))).toBe(false)

    expect((await call.ask('BYE')).status).toBe(200)

    expect(await isFree(audioPortIn(call.answer))).toBe(true)
    expect((await call.ask('INFO')).status).toBe(481)
    expect((await node.record(call.id)).challenge.result).toBe('hung-up')
    const { reasons } = await node.api('POST', '/v1/check', { from: call.caller, to: CALLEE })
    expect(reasons.filter(({ check, points }) => check === 'challenge' && points !== 0)).toEqual([])
  })

  test('repeats its 200 until the ACK, and answers a repeated INVITE the same', async ({
    phone,
    expect,
  }) => {
    const call = await redirected(phone, node.sip)
    const again = call.send('INVITE', { body: call.media.sdp() })
    again()
    const answer = call.establish(await call.next('INVITE reply'))
    for (let count = 0; count < 2; count++)
      expect((await call.next('INVITE reply')).text).toBe(answer.text)
    expect(call.media.packets).toEqual([])

    call.send('ACK')

    await greeted(call.media)
    const count = phone.inbox.length
    await sleep(2200)
    expect(phone.inbox).toHaveLength(count)
  })

  test('goes on without the ACK once it hears the caller', async ({ phone, expect }) => {
    const call = await redirected(phone, node.sip)
    call.media.start(
      audioPortIn(call.establish(await call.ask('INVITE', { body: call.media.sdp() }))),
    )
    await call.media.press(await call.media.sum())
    expect((await call.onward()).invite.uri).toContain(CALLEE)
  })

  test('makes the offer where the INVITE has none', async ({ phone, expect }) => {
    const call = await redirected(phone, node.sip)
    const offer = call.establish(await call.ask('INVITE'))
    expect(offer.body).toMatch(/^m=audio \d+ RTP\/AVP 0 8 101\r$/m)
    const media = await phone.media(8, 101)
    call.send('ACK', { body: media.sdp() })
    media.start(audioPortIn(offer))
    await media.press(await media.sum())
    expect((await call.onward()).invite.body).toMatch(/RTP\/AVP 8 0 101/)
  })

  test('ends a call that is cancelled before it is answered', async ({ newPhone, expect }) => {
    const call = await redirected(await newPhone('TCP'), node.sip)
    const branch = 'z9hG4bK-cancelled'
    // Both wait for the connection, and so arrive together.
    call.send('INVITE', { body: call.media.sdp(), branch })
    expect((await call.ask('CANCEL', { branch, sequence: call.fields.sequence })).status).toBe(200)
    expect((await call.next('INVITE reply')).status).toBe(487)
    expect((await node.record(call.id)).challenge.result).toBe('hung-up')
    expect((await call.ask('CANCEL', { branch: 'z9hG4bK-unknown' })).status).toBe(481)
  })

  test('goes on after a CANCEL that crossed its answer', async ({ phone, expect }) => {
    const call = await redirected(phone, node.sip)
    const branch = 'z9hG4bK-crossed'
    call.establish(await call.ask('INVITE', { body: call.media.sdp(), branch }))
    expect((await call.ask('CANCEL', { branch, sequence: call.fields.sequence })).status).toBe(200)
    call.send('ACK')
    expect((await call.ask('BYE')).status).toBe(200)
  })

  test('follows a re-INVITE to another port and codec, and honours a hold', async ({
    phone,
    expect,
  }) => {
    const call = await challenged(phone, node.sip)
    const moved = await phone.media(8)
    const reinvite = async (body: string) => {
      const reply = await call.ask('INVITE', { body })
      call.send('ACK')
      return reply
    }
    expect((await reinvite(call.media.sdp({ types: '18' }))).status).toBe(488)
    expect((await reinvite(call.media.sdp({ host: '0.0.0.0' }))).body).toContain('a=inactive')
    expect((await reinvite(moved.sdp({ more: ['a=sendonly'] }))).body).toContain('a=recvonly')
    await sleep(200)
    expect(moved.packets).toEqual([])

    const answer = await reinvite(moved.sdp({ more: ['m=video 5004 RTP/AVP 31'] }))

    expect(answer.body).toMatch(/RTP\/AVP 8 96[\s\S]*a=sendrecv\r\nm=video 0 RTP\/AVP 31/)
    expect((await call.ask('UPDATE', { sequence: 3, body: call.media.sdp() })).status).toBe(500)
    moved.start(audioPortIn(answer))
    await moved.press(await moved.sum())
    await call.onward()
  })

  test('works over TCP, with keys by INFO that may be sent twice', async ({ newPhone, expect }) => {
    const call = await challenged(await newPhone('TCP'), node.sip)
    for (const key of `${await call.media.sum()}`)
      call.send('INFO', {
        type: 'application/dtmf-relay',
        body: `Signal=${key}\r\nDuration=160\r\n`,
      })()
    expect((await call.onward()).invite.header('Via')).toContain('SIP/2.0/TCP')
  })

  test('hears no keys from another socket than the caller’s', async ({ phone, expect }) => {
    const call = await challenged(phone, node.sip)
    const sum = await call.media.sum()
    const other = await phone.media()
    other.start(audioPortIn(call.answer))
    await other.press(sum === 5 ? '66' : '55')
    await call.media.press(sum)
    await call.onward()
    expect(find(call.media.heard(), tone(BEEPS.wrong, 0.1))).toBeUndefined()
  })

  test.for([
    ['offers no G.711', { types: '18' }, 'PCMU or PCMA'],
    ['names an address that is not permitted', { host: '127.0.0.2' }, 'mediaAddresses'],
    ['names a host', { host: 'localhost' }, 'mediaAddresses'],
  ] as const)(
    'sends a caller who %s back, to ring with a label',
    async ([, offer, why], { phone, newNode, expect }) => {
      const strict = await newNode({ mediaAddresses: ['127.0.0.1'] })
      const call = await redirected(phone, strict.sip)

      const media = await phone.media(0, 96, offer.host === '127.0.0.2' ? offer.host : undefined)
      const reply = await call.ask('INVITE', { body: media.sdp(offer) })

      expect([reply.status, uriIn(reply.header('Contact'))]).toEqual([
        302,
        `sip:${CALLEE}@b.example;user=phone`,
      ])
      expect((await strict.record(call.id)).challenge).toEqual({
        result: 'skipped',
        detail: expect.stringContaining(why),
      })
      expect(
        (await strict.api('POST', '/v1/screen', { from: call.caller, to: CALLEE })).action,
      ).toBe('label')
      expect((await strict.api('GET', '/v1/challenges')).running).toBe(0)
    },
  )

  test("sends no audio to one of the node's own ports", async ({ phone, expect }) => {
    const other = await challenged(phone, node.sip)
    for (const port of [portOf(node.sip), portOf(node.door), audioPortIn(other.answer)]) {
      const call = await redirected(phone, node.sip)
      const body = call.media.sdp().replace(/audio \d+/, `audio ${port}`)
      expect((await call.ask('INVITE', { body })).status).toBe(302)
    }
  })

  test('keeps to its limits on number and length', async ({ phone, newNode, expect }) => {
    const small = await newNode({ maxCalls: 2, maxSeconds: 5 })
    const actionNow = async () =>
      (await small.api('POST', '/v1/check', { from: '+13035550142', to: CALLEE })).action
    const silent = await challenged(phone, small.sip)
    expect(await actionNow()).toBe('challenge')
    const unconfirmed = await redirected(phone, small.sip)
    const answer = await unconfirmed.ask('INVITE', { body: unconfirmed.media.sdp() })
    expect(await actionNow()).toBe('label')

    await Promise.all([silent.hungUpOn(), unconfirmed.hungUpOn()])

    expect((await small.record(silent.id)).challenge.result).toBe('unanswered')
    expect(await isFree(audioPortIn(answer))).toBe(true)
    expect(await isFree(audioPortIn(silent.answer))).toBe(true)
    expect(await actionNow()).toBe('challenge')
  })

  test('keeps to its range of ports, and sends a caller back when none is free', async ({
    phone,
    newNode,
    expect,
  }) => {
    // Below the ports that the system gives out by itself.
    const first = 20_000 + 4 * (process.pid % 2500)
    const narrow = await newNode({ mediaPorts: `${first}-${first + 3}` })
    const calls = [await challenged(phone, narrow.sip), await challenged(phone, narrow.sip)]
    expect(calls.map(({ answer }) => audioPortIn(answer))).toEqual([first, first + 2])
    const third = await redirected(phone, narrow.sip)
    expect((await third.ask('INVITE', { body: third.media.sdp() })).status).toBe(302)

    await calls[0].ask('BYE')

    const fourth = await challenged(phone, narrow.sip)
    expect(audioPortIn(fourth.answer)).toBe(first)
    await Promise.all([calls[1].ask('BYE'), fourth.ask('BYE')])
  })

  test('sends callers on to the callee when the node stops', async ({ phone, newNode, expect }) => {
    const stopping = await newNode()
    const call = await challenged(phone, stopping.sip)
    const stopped = stopping.stop()
    const refer = await call.next('REFER')
    expect(refer.header('Refer-To')).toContain(`<sip:${CALLEE}@b.example`)
    phone.reply(refer, 202)
    await call.next('BYE')
    await stopped
    expect(await isFree(audioPortIn(call.answer))).toBe(true)
  })
})
