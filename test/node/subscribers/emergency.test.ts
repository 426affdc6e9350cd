import { expect, test } from 'vitest'
import { MINUTE_MS } from '../../../protocol/time.js'
import { loneNode, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const SPAMMER = { from: '+13035550142' }

async function blockingEveryone(spec = {}) {
  const node = await loneNode(spec)
  for (const entry of ['+1*', 'anonymous']) await node.list('domain', 'block', entry)
  return node
}

test('a call to an emergency service passes, in any spelling and from any caller', async () => {
  const node = await blockingEveryone({
    country: 'CH',
    settings: { emergency: { numbers: ['1234'] } },
  })
  const services = [
    '112',
    '911',
    '144',
    '1234',
    'tel:112;phone-context=+41',
    'sip:+41117@x.example',
    'sip:%3112@x.example',
    'urn:service:sos',
    '<urn:service:SOS.police>',
  ]
  for (const to of services) {
    for (const from of [SPAMMER.from, '', 'no address at all']) {
      expect([to, await node.screen({ from, to })]).toMatchObject([
        to,
        { action: 'allow', reasons: [{ check: 'emergency' }] },
      ])
    }
  }
  for (const to of ['9110', 'urn:service:sosa', '+12025550911'])
    expect((await node.screen({ ...SPAMMER, to })).action).toBe('reject')
})

test('for an hour afterwards every call to that subscriber rings, across a restart', async () => {
  const clock = movableClock()
  const node = await blockingEveryone({ options: clock })
  const headers = { 'P-Asserted-Identity': '<tel:+12025550007>', Privacy: 'id' }
  await node.api('POST', '/v1/outbound', { from: 'sip:bob+desk@10.0.0.1', to: '911', headers })
  await node.restart()
  clock.advance(59 * MINUTE_MS)
  for (const to of ['bob@b.example', '2025550007']) {
    const verdict = await node.screen({ ...SPAMMER, to })
    expect(verdict).toMatchObject({ action: 'allow', score: 0 })
    expect(reason(verdict, 'emergency').detail).toMatch(/every call rings/)
  }
  expect((await node.screen({ ...SPAMMER, to: '2025550008' })).action).toBe('reject')
  clock.advance(2 * MINUTE_MS)
  expect((await node.screen({ ...SPAMMER, to: '2025550007' })).action).toBe('reject')
})

test("neither a trunk's claim nor a dry run opens a subscriber's line", async () => {
  const node = await blockingEveryone()
  const emergency = { from: node.number(), to: '911' }
  await node.screen({ ...emergency, source: '192.0.2.1' })
  await node.api('POST', '/v1/check?direction=outbound', emergency)
  expect((await node.screen(SPAMMER)).action).toBe('reject')
  await node.screen(emergency)
  expect((await node.screen(SPAMMER)).action).toBe('allow')
})
