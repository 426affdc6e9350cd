import { generateKeyPairSync, randomBytes } from 'node:crypto'
import { expect, test } from 'vitest'
import { proveCall } from '../../../protocol/index.js'
import { issueCallProof } from '../../../protocol/scorecard/call-proof.js'
import { ASSESSMENT } from '../../../protocol/scorecard/messages.js'
import { lifetimeFrom, signToken } from '../../../protocol/signed.js'
import { HOUR_MS } from '../../../protocol/time.js'
import { federation, reason } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'
import { movableClock } from '../../support/scratch.js'

const ALICE = 'alice@a.example'
const newKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' })
const assessors = async (home) =>
  (await home.api('GET', `/v1/devices/${ALICE}`)).devices[0].assessedBy.map(({ domain }) => domain)

async function device(home, now = Date.now) {
  const { publicKey, privateKey } = newKey()
  const { id, scorecard } = await home.api('POST', `/v1/devices/${ALICE}`, {
    jwk: publicKey.export({ format: 'jwk' }),
    name: 'desk',
  })
  const call = (node, more = {}) => {
    const to = node.number()
    const headers = proveCall({
      scorecard: `${scorecard}\n`,
      privateKey,
      caller: ALICE,
      callee: to,
      nowMs: now(),
      salt: randomBytes(16),
      ...more,
    })
    return { from: ALICE, to, headers }
  }
  return { id, scorecard, call }
}

test("a device's card serves many calls, and is useless without its key", async () => {
  const { a, b } = await federation('ab')
  const phone = await device(a)
  await a.restart()
  await expect.poll(() => b.connected()).toHaveLength(1)
  for (const _ of [1, 2]) {
    expect(await b.screen(phone.call(b))).toMatchObject({
      identity: 'verified',
      scorecard: { claims: [{ name: 'authenticated' }, { name: 'bound' }] },
    })
  }
  const { privateKey } = newKey()
  expect(() => phone.call(b, { privateKey })).toThrow(/not bound to this key/)
  const stolen = { caller: ALICE, callee: b.number(), card: phone.scorecard, salt: randomBytes(16) }
  const proof = issueCallProof(
    stolen,
    { kid: a.services.federation.membership.own.key.kid, privateKey },
    Date.now(),
  )
  const verdict = await b.screen({
    from: ALICE,
    headers: { 'Vouchline-Scorecard': phone.scorecard, 'Vouchline-Proof': proof },
  })
  expect([verdict.identity, reason(verdict, 'scorecard').detail]).toEqual([
    'unverified',
    "the call proof was not made with the device's key",
  ])
})

test('a private key, or one that is no key, is refused', async () => {
  const { a } = await federation('a')
  const jwk = newKey().privateKey.export({ format: 'jwk' })
  const bind = async (key) =>
    (await a.http('POST', `/v1/devices/${ALICE}`, { jwk: key })).body.detail
  expect(await bind(jwk)).toMatch(/send only its public half/)
  expect(await bind({ ...jwk, d: undefined, y: jwk.x })).toMatch(/not a point on P-256/)
})

test('Table II: a third domain re-uses a card through its assessor, with the issuer down', async () => {
  const { a, b, c, ca } = await federation('abc')
  const phone = await device(a)
  // Steps 1 to 3: B assesses the card, and the call rings.
  const first = await b.screen(phone.call(b))
  expect([first.action, first.identity, reason(first, 'assessment')]).toEqual([
    'allow',
    'verified',
    undefined,
  ])
  // Step 4: B enters itself in the directory, and tells the issuer for how long.
  await expect.poll(() => assessors(a)).toEqual(['b.example'])
  await a.stop()

  // Steps 5 to 9: C finds B, gets its assertion and the card, and the call rings.
  const call = phone.call(c)
  expect(call.headers['Vouchline-Scorecard']).toMatch(/^ref:/)
  const second = await c.screen(call)
  expect(second).toMatchObject({ action: 'allow', identity: 'verified' })
  expect(reason(second, 'assessment')).toMatchObject({
    points: -3,
    detail: expect.stringMatching(/^b.example assessed this card/),
  })

  // The proof and revocation are still C's own to check.
  expect(reason(await c.screen(call), 'scorecard').detail).toMatch(/replay/)
  expect(reason(await c.screen({ ...phone.call(c), to: c.number(1) }), 'scorecard').detail).toMatch(
    /another callee/,
  )
  await c.publishCrl(await ca.revoke({ domain: 'a.example' }))
  expect(reason(await c.screen(phone.call(c)), 'scorecard').detail).toMatch(/revoked/)
})

test('an issuer that is linked but silent holds up no re-use', async () => {
  const { a, b, c } = await federation('abc', () => ({
    settings: { screening: { deadlineMs: 4000 } },
  }))
  const phone = await device(a)
  await b.screen(phone.call(b))
  await expect.poll(() => assessors(a)).toEqual(['b.example'])
  const [{ link }] = a.services.federation.peers.all().filter(({ domain }) => domain === c.domain)
  link.connection.maConn.pause()
  const verdict = await c.screen(phone.call(c))
  expect([verdict.identity, reason(verdict, 'assessment').points]).toEqual(['verified', -3])
})

test('the freshest assessment is used, for as long as it was promised', async () => {
  const clock = movableClock()
  const { a, b, c, d, e } = await federation('abcde', () => ({ options: clock }))
  const phone = await device(a, clock.now)
  for (const node of [b, c]) {
    await node.screen(phone.call(node))
    await expect.poll(() => assessors(a)).toContain(node.domain)
    clock.advance(5000)
  }
  expect(reason(await d.check(phone.call(d)), 'assessment').detail).toMatch(/^c.example/)
  clock.advance(HOUR_MS)
  expect(await assessors(a)).toEqual([])
  const late = await e.screen(phone.call(e))
  expect([late.identity, reason(late, 'assessment')]).toEqual(['verified', undefined])
})

test("a report on a device's call counts everywhere, and ends its assessor's word", async () => {
  const { a, b, c } = await federation('abc')
  const phone = await device(a)
  await b.report(phone.call(b))
  await expect.poll(() => assessors(a)).toEqual(['b.example'])
  await expect
    .poll(async () => (await c.api('GET', `/v1/reputation/${ALICE}`)).verified.raters)
    .toMatchObject([{ domain: 'b.example' }])
  expect(reason(await c.screen(phone.call(c)), 'assessment')).toBeUndefined()
})

test('the directory is for members only, and holds only what its signer may say', async () => {
  const { a, b, ca } = await federation('ab')
  const x = await rogue(ca)
  const stranger = await x.dial(a)
  const knock = async () => {
    const stream = await stranger.connection.newStream('/vouchline/kad/1')
    stream.send(Buffer.from([2, 8, 5]))
    for await (const reply of stream) return reply
  }
  await expect(knock()).rejects.toThrow()

  const [{ dht }, { key }] = [b.services.federation.overlay, b.services.federation.membership.own]
  const entry = (iss, card) =>
    signToken(ASSESSMENT, { ...lifetimeFrom(Date.now(), 60_000), iss, card }, key)
  const [good, misnamed, misplaced] = ['g', 'n', 'p'].map((letter) => letter.repeat(22))
  await dht.put(good, await entry('b.example', good))
  await dht.put(misnamed, await entry('a.example', misnamed))
  await dht.put(misplaced, await entry('b.example', good))
  const found = await Promise.all(
    [good, misnamed, misplaced].map((id) => a.services.federation.overlay.dht.get(id)),
  )
  expect(found).toEqual([expect.any(String), undefined, undefined])
})
