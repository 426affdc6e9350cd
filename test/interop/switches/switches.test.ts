import { once } from 'node:events'
import { createServer } from 'node:net'
import { describe, expect, onTestFinished, test } from 'vitest'
import { federation, loneNode, type TestNode } from '../../support/nodes.js'
import { asterisk } from './asterisk.js'
import { freeswitch } from './freeswitch.js'
import { opensips } from './opensips.js'
import { type StandIn, type SwitchCall, TRUNK } from './stand-in.js'

const STRANGER = '+13035550142'
let serial = 0

async function switchFor(standIn: StandIn, node: TestNode) {
  const { token } = await node.api('POST', '/v1/tokens', { role: 'proxy' })
  return (call: Partial<SwitchCall> = {}, site = {}) => {
    const caller = call.caller ?? STRANGER
    const headers = {
      From: `"Al, B & Co's 100% | ü" <sip:${caller}@carrier.example>;tag=1`,
      ...call.headers,
    }
    const callId = `${++serial}+"a\\b"%41&(x@host`
    const usual = {
      door: 'screen',
      to: node.number(),
      callId,
      isTaken: true,
      end: { seconds: 42 },
    } as const
    return standIn(
      { url: node.endpoints.http, token, ...site },
      { ...usual, ...call, caller, headers },
    )
  }
}

async function latest(node: TestNode) {
  const [{ id }] = (await node.api('GET', '/v1/calls')).calls
  return node.services.callLog.get(id)
}

describe.each(Object.entries({ asterisk, freeswitch, opensips }))(
  'the example for %s',
  (_, standIn) => {
    test('acts on every action, and tells how calls end', async () => {
      const node = await loneNode({ settings: { behaviour: { enabled: false } } })
      await node.api('PUT', '/v1/policies/domain', { voicemail: 'sip:{user}@mail.b.example' })
      const place = await switchFor(standIn, node)
      const getting = async (then, call = {}) => {
        await node.api('PUT', '/v1/rules/domain/all', { on: 'inbound', when: 'true', then })
        return place(call)
      }

      const forged = { 'P-Asserted-Identity': '<tel:+14155550100>' }
      expect(await getting('allow', { headers: forged })).toEqual({ rang: { headers: {} } })
      expect(await latest(node)).toMatchObject({
        caller: STRANGER,
        callerName: "Al, B & Co's 100% | ü",
        callee: node.number(),
        source: TRUNK,
        callId: `${serial}+"a\\b"%41&(x@host`,
        outcome: { durationSeconds: 42, endedBy: 'caller' },
      })
      await place({ headers: { Privacy: 'id' }, end: { status: 486 } })
      expect(await latest(node)).toMatchObject({ withheld: true, outcome: { status: 486 } })

      expect((await getting('label')).rang).toEqual({
        name: "Spam? Al B & Co's 100 ü",
        headers: {
          'Spam-Score': '50 by b.example',
          'Call-Info': expect.stringContaining('type=spam'),
        },
      })
      expect(await getting('reject')).toEqual({ status: 608 })
      expect(await getting('delay')).toEqual({ status: 480 })
      expect(await getting('voicemail')).toEqual({
        sentTo: expect.stringMatching(/^sip:\+12025550000@mail.*;cause=302$/),
      })
      expect(await getting('challenge')).toEqual({
        sentTo: expect.stringContaining(`@${node.endpoints.challenge}`),
      })
      expect(JSON.stringify((await place({ isTaken: false })).rang)).toContain('Spam')

      await getting('reject')
      expect(await place({ door: 'emergency', caller: node.number(), to: '911' })).toHaveProperty(
        'rang',
      )
      expect(await place()).toHaveProperty('rang')
    })

    test('signs an outbound call so that another domain verifies it, or stops it', async () => {
      const { a, b } = await federation('ab')
      const [atA, atB] = [await switchFor(standIn, a), await switchFor(standIn, b)]
      const call = { caller: a.number(), to: b.number() }
      const { rang } = await atA({ ...call, door: 'outbound' })
      expect(Object.keys(rang.headers).sort()).toEqual(['Vouchline-Proof', 'Vouchline-Scorecard'])
      await b.api('PUT', '/v1/rules/domain/proof', {
        on: 'inbound',
        when: "!('vouchline-proof' in call.headers)",
        then: 'reject',
      })
      expect(await atB({ ...call, headers: rang.headers })).toHaveProperty('rang')
      expect(await latest(b)).toMatchObject({ identity: 'verified' })
      await a.api('PUT', '/v1/rules/domain/all', { on: 'outbound', when: 'true', then: 'reject' })
      expect(await atA({ ...call, door: 'outbound' })).toEqual({ status: 608 })
    })

    test('lets a call ring when the node refuses, hangs or is gone', async () => {
      const node = await loneNode()
      await node.list('domain', 'block', STRANGER)
      const place = await switchFor(standIn, node)
      const plain = { rang: { headers: {} } }
      expect(await place()).toEqual({ status: 608 })
      expect(await place({}, { token: 'wrong' })).toEqual(plain)
      expect(await place({ headers: { From: '<x:|608|sip:y@z|>' } })).toEqual(plain)

      const silent = createServer((socket) => onTestFinished(() => void socket.destroy()))
      onTestFinished(() => void silent.close())
      await once(silent.listen(0, '127.0.0.1'), 'listening')
      expect(await place({}, { url: `http://127.0.0.1:${silent.address().port}` })).toEqual(plain)
      const gone = createServer()
      await once(gone.listen(0, '127.0.0.1'), 'listening')
      const url = `http://127.0.0.1:${gone.address().port}`
      await once(gone.close(), 'close')
      expect(await place({}, { url })).toEqual(plain)
    })
  },
)
