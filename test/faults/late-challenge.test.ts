import { expect, onTestFinished, test } from 'vitest'
import { MINUTE_MS } from '../../protocol/time.js'
import { CHALLENGE_ALL, redirected } from '../support/challenged.js'
import { loneNode } from '../support/nodes.js'
import { Phone } from '../support/phone.js'
import { movableClock } from '../support/scratch.js'

test('an INVITE that is long on its way to a challenge is answered', async () => {
  const clock = movableClock()
  const node = await loneNode({ settings: CHALLENGE_ALL, options: { now: clock.now } })
  const phone = await new Phone().open()
  onTestFinished(() => phone.close())
  const call = await redirected(phone, node.endpoints.sip)
  clock.advance(10 * MINUTE_MS)
  expect((await call.ask('INVITE', { body: call.media.sdp() })).status).toBe(200)
})
