import { cpSync } from 'node:fs'
import { expect, test } from 'vitest'
import { openAuthority } from '../../../certs/authority.js'
import { renewRequest } from '../../../node/setup/init.js'
import { DAY_MS, MINUTE_MS } from '../../../protocol/time.js'
import { allLinked, authority, federation, member, reason } from '../../support/nodes.js'
import { movableClock, scratch } from '../../support/scratch.js'

const SPAMMER = '+13035550142'
const ratersAt = async (node) =>
  (await node.api('GET', `/v1/reputation/${SPAMMER}`)).unverified.raters
const warningsAt = async (node) => (await node.api('GET', '/v1/status')).warnings

test("a revoked domain loses its links, its scorecards and its ratings' weight, also at a node that was down", async () => {
  const { a, b, c, d, ca } = await federation('abcd')
  await a.report({ from: SPAMMER })
  for (const node of [b, c, d]) await expect.poll(() => ratersAt(node)).toHaveLength(1)
  const calls = await Promise.all([b, c, d].map((node) => a.place(a.number(), node.number())))
  await d.stop()
  await b.publishCrl(await ca.revoke({ domain: 'a.example' }))
  await expect.poll(() => c.connected()).toEqual(['b.example'])
  await b.stop()
  await d.start()
  await b.start()

  for (const [index, node] of [b, c, d].entries()) {
    await expect
      .poll(() => node.api('GET', '/v1/domains/a.example'))
      .toMatchObject({ status: 'revoked', connected: false })
    const verdict = await node.screen(calls[index])
    expect(verdict.identity).toBe('unverified')
    expect(reason(verdict, 'scorecard').detail).toBe('the certificate of a.example is revoked')
    expect(await ratersAt(node)).toEqual([])
    await expect.poll(() => node.services.federation.replica.count('r')).toBe(0)
  }
  await expect.poll(() => warningsAt(a)).toEqual([expect.stringMatching(/certificate is revoked/)])
  expect(await a.connected()).toEqual([])
  expect((await a.screen({ from: '+14155550100' })).action).toBe('allow')
})

test('a list that is published at the node that it revokes still spreads', async () => {
  const { a, b, c, ca } = await federation('abc')
  await a.publishCrl(await ca.revoke({ domain: 'a.example' }))
  for (const node of [b, c]) {
    await expect
      .poll(() => node.api('GET', '/v1/domains/a.example'))
      .toMatchObject({ status: 'revoked' })
  }
})

test('an older or foreign CRL never replaces the one in force', async () => {
  const { a, b, ca } = await federation('ab')
  const older = await ca.refreshCrl()
  const newer = await ca.revoke({ domain: 'a.example' })
  await a.stop()
  expect(await b.publishCrl(newer)).toMatchObject({ number: 3, revoked: 1, changed: true })
  expect(await b.publishCrl(newer)).toMatchObject({ changed: false })
  await b.restart()
  await expect(b.publishCrl({ crl: older })).rejects.toThrow(/409: .*older than number 3/)
  await expect(b.publishCrl({ crl: await (await authority()).refreshCrl() })).rejects.toThrow(
    /400: .*not signed by the CA/,
  )
  expect((await b.api('GET', '/v1/status')).crl).toMatchObject({ number: 3, revoked: 1 })
})

test('two lists with one number, from two copies of the CA, are not taken for the same', async () => {
  const [dir, copy] = [scratch(), scratch()]
  const ca = await authority({ dir })
  const [a, b] = [await member('a'), await member('b')]
  for (const node of [a, b]) await node.join(ca)
  cpSync(dir, copy, { recursive: true })
  await b.publishCrl({ crl: await ca.refreshCrl() })
  const other = await (await openAuthority({ dir: copy })).revoke({ domain: 'a.example' })
  await expect(b.publishCrl(other)).rejects.toThrow(/two copies of the CA/)
})

test.each([false, true])(
  'renewal (new keys: %s) loses no call and no reputation',
  async (newKey) => {
    const clock = movableClock()
    const { a, b, c, ca, all } = await federation('abc', () => ({ options: clock }))
    await a.report({ from: SPAMMER })
    await c.report(await a.place(a.number(1), c.number()))
    await a.api('PUT', '/v1/domain', { signsAllCalls: true })
    await expect.poll(() => ratersAt(b)).toHaveLength(1)
    await expect
      .poll(async () => (await b.api('GET', '/v1/domains/a.example')).raters)
      .toHaveLength(1)
    const before = await b.api('GET', '/v1/domains/a.example')
    const [{ serial: oldSerial }] = await ca.list()
    const identityNow = async () => (await b.screen(await a.place(a.number(), b.number()))).identity

    const { peerId } = await renewRequest({ dir: a.dir, newKey })
    expect(peerId !== before.nodes[0].peerId).toBe(newKey)
    expect(await identityNow()).toBe('verified')
    const { serial } = await a.join(ca)
    expect(await identityNow()).toBe('verified')
    expect(a.endpoints.p2p).toContain(peerId)
    await expect
      .poll(async () => (await b.api('GET', '/v1/domains/a.example')).nodes)
      .toMatchObject([{ peerId, connectedSince: expect.any(String) }])
    await expect.poll(() => b.services.federation.directory.certificate(serial)).toBeDefined()

    await expect.poll(async () => (await b.api('GET', '/v1/peers')).unreachable).toEqual([])
    await c.publishCrl(await ca.revoke({ serial: oldSerial }))
    await expect.poll(async () => (await a.api('GET', '/v1/status')).crl.revoked).toBe(1)
    await expect.poll(async () => (await b.api('GET', '/v1/status')).crl.revoked).toBe(1)
    clock.advance(MINUTE_MS)
    await a.restart()
    await allLinked(all)
    expect(await identityNow()).toBe('verified')
    await expect
      .poll(() => ratersAt(b))
      .toMatchObject([{ domain: 'a.example', reports: 1, weight: 1 }])
    await expect
      .poll(() => b.api('GET', '/v1/domains/a.example'))
      .toMatchObject({
        status: 'active',
        standing: before.standing,
        record: { signsAllCalls: true },
      })
  },
)

test('a node warns before anything lapses, and works on with an overdue CRL', async () => {
  const clock = movableClock()
  const { a, b, c, ca } = await federation('abc', () => ({ options: clock }))
  const revokedCall = () => c.place(c.number(), b.number())
  const old = await revokedCall()
  await c.stop()
  await b.publishCrl(await ca.revoke({ domain: 'c.example' }))
  expect(await warningsAt(b)).toEqual([])
  clock.advance(77 * DAY_MS)
  expect(await warningsAt(b)).toEqual([expect.stringMatching(/revocation list is due/)])
  clock.advance(14 * DAY_MS)
  expect(await warningsAt(b)).toEqual([expect.stringMatching(/overdue, and still in use/)])
  expect((await b.screen(await a.place(a.number(), b.number()))).identity).toBe('verified')
  expect(reason(await b.screen(old), 'scorecard').detail).toMatch(/revoked/)
  clock.advance(245 * DAY_MS)
  expect(await warningsAt(b)).toContainEqual(
    expect.stringMatching(/certificate expires on .*vouchline renew/),
  )
  expect(await b.metric('certificate_expiry')).toBeLessThan((clock.now() + 30 * DAY_MS) / 1000)
})

test('a new member learns of revocations from its own certificate file', async () => {
  const { a, ca } = await federation('a')
  await ca.revoke({ domain: 'a.example' })
  const b = await member('b')
  await b.join(ca, [a])
  await expect
    .poll(async () => (await b.api('GET', '/v1/peers')).unreachable)
    .toMatchObject([{ error: expect.stringMatching(/revoked/) }])
})
