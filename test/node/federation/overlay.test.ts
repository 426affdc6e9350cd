import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { dialable } from '../../../node/federation/overlay/addresses.js'
import { Conduct } from '../../../node/federation/overlay/conduct.js'
import { DAY_MS } from '../../../protocol/time.js'
import { overlayPort } from '../../support/cable.js'
import { allLinked, authority, federation, member } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'

test("from one peer's address a member finds all the others, and remembers them", async () => {
  const { a, b, c, d } = await federation('abcd')
  expect((await d.api('GET', '/v1/peers')).peers[1]).toMatchObject({
    domain: 'b.example',
    class: 'admission',
    connected: true,
  })
  await a.stop()
  await d.restart()
  await allLinked([b, c, d])
  await expect.poll(() => d.connected()).toEqual(['b.example', 'c.example'])
})

test('a member can dial another from the moment that they have linked', async () => {
  const { a, ca } = await federation('a')
  const b = await member('b')
  const { peers, directory } = a.services.federation
  const known = new Promise((resolve) =>
    peers.once('up', ({ id }) => resolve(directory.addresses.get(id))),
  )
  await b.join(ca, [a])
  expect(await known).toEqual([`/ip4/127.0.0.1/tcp/${overlayPort(b)}`])
})

test('a member keeps dialling a peer that is down, beyond the five tries of libp2p', async () => {
  const ca = await authority()
  const a = await member('a')
  await a.join(ca)
  const seed = a.endpoints.p2p.replace('/ip4/127.0.0.1', '/dns/a.example')
  const p2p = `127.0.0.1:${overlayPort(a)}`
  await a.stop()

  let tries = 0
  const b = await member('b', { options: { lookup: async () => ++tries && ['127.0.0.1'] } })
  const { pem } = await ca.issue(b.request, { class: 'open' })
  await b.api('POST', '/v1/join', { certificate: pem, peers: [seed] })
  await expect.poll(() => tries, { timeout: 40_000 }).toBeGreaterThan(5)
  expect((await b.api('GET', '/v1/peers')).unreachable).toEqual([
    { address: seed, error: expect.stringContaining('ECONNREFUSED') },
  ])
  await a.start({ p2p })
  await allLinked([a, b])
})

test('a node of another federation, or of none, gets no link and is told why', async () => {
  const [{ a }, foreigner, loner] = [await federation('a'), await member('b'), await member('c')]
  await foreigner.join(await authority(), [a, loner])
  const errors = async () =>
    (await foreigner.api('GET', '/v1/peers')).unreachable.map(({ error }) => error)
  await expect
    .poll(errors)
    .toEqual([
      expect.stringMatching(/not from this federation's CA/),
      expect.stringMatching(/not a member/),
    ])
  expect((await a.api('GET', '/v1/peers')).peers).toEqual([])
})

test("a peer gets no service before its hello, nor with another member's certificate", async () => {
  const { a, ca } = await federation('a')
  const [thief, victim] = [await rogue(ca), await rogue(ca, 'y.example')]
  await expect((await thief.dial(a)).request('crl', { after: 0 }, 10_000)).rejects.toThrow(/closed/)
  const link = await thief.dial(a)
  expect(await link.request('hello', victim.greeting, 10_000)).toEqual({ refused: 'wrong-peer' })
  await expect(link.request('crl', { after: 0 }, 10_000)).rejects.toThrow(/closed/)
  expect((await a.api('GET', '/v1/peers')).peers).toEqual([])

  const honest = await thief.link(a)
  expect((await honest.request('crl', { after: 0 }, 10_000)).pem).toContain('X509 CRL')
  await expect(honest.request('from-a-later-release', {}, 10_000)).rejects.toThrow(/unsupported/)
  expect((await a.api('GET', '/v1/peers')).peers[0].nodes[0]).toMatchObject({
    throttled: false,
    offences: 0,
  })
})

test('a connection that never says hello is closed', async () => {
  const { a, ca } = await federation('a')
  await (await (await rogue(ca)).dial(a)).ended
  expect(await a.metric('dropped_total', 'not-admitted')).toBe(1)
})

test('a refused certificate changes nothing', async () => {
  const ca = await authority()
  const [a, twin, b] = [await member('a'), await member('a'), await member('b')]
  const issue = async (node, from = ca) => (await from.issue(node.request, { class: 'open' })).pem
  const refusal = async (certificate, more = {}) =>
    (await a.http('POST', '/v1/join', { certificate, ...more })).body.detail
  const own = await issue(a)
  const [leaf] = own.split(/(?<=END CERTIFICATE-----\n)/)
  const elsewhere = await issue(a, await authority())

  expect(await refusal(await issue(b))).toMatch(/is for b.example/)
  expect(await refusal(await issue(twin))).toMatch(/other keys/)
  expect(await refusal(leaf)).toMatch(/and the CA's/)
  expect(await refusal(leaf + elsewhere.slice(elsewhere.indexOf('-----BEGIN', 1)))).toMatch(
    /not signed by the CA/,
  )
  expect(await refusal(a.request)).toMatch(/holds no certificate/)
  expect(
    await refusal(await issue(a, await authority({ now: () => Date.now() - 400 * DAY_MS }))),
  ).toMatch(/expired/)
  expect(await refusal(own, { caFingerprint: 'ab' })).toMatch(/not the one expected/)
  expect(await refusal(own, { peers: ['a.example:4470'] })).toMatch(/not a peer's address/)
  expect(existsSync(join(a.dir, 'member.pem'))).toBe(false)

  await a.api('POST', '/v1/join', { certificate: own, caFingerprint: ca.fingerprint.toUpperCase() })
  expect(await refusal(elsewhere)).toMatch(/from another CA/)
})

test('a member cannot aim this node at link-local, multicast or loopback addresses', async () => {
  const lookup = async (host) =>
    ({ 'good.example': ['10.1.2.3'], 'sly.example': ['169.254.0.9', '::1'] })[host]
  const hosts = [
    '/ip4/169.254.0.9',
    '/ip4/224.0.0.1',
    '/ip4/0.0.0.0',
    '/ip6/fe80::1',
    '/ip6/::ffff:127.0.0.1',
    '/ip4/127.0.0.1',
    '/dns/sly.example',
    '/dns/good.example',
  ]
  const announced = [...hosts.map((host) => `${host}/tcp/4470`), '/unix/var/run/socket']
  expect(await dialable(announced, false, lookup)).toEqual([{ host: '10.1.2.3', port: 4470 }])
  expect(await dialable(announced, true, lookup)).toHaveLength(4)
})

test('each offence doubles the throttle, up to a limit, and good behaviour resets it', () => {
  let nowMs = 0
  const conduct = new Conduct(() => nowMs)
  const lengths = Array.from({ length: 9 }, () => {
    const lengthMs = conduct.offend()
    expect(conduct.isThrottled).toBe(true)
    nowMs += lengthMs
    expect(conduct.isThrottled).toBe(false)
    return lengthMs / 1000
  })
  expect(lengths).toEqual([5, 10, 20, 40, 80, 160, 320, 600, 600])
  nowMs += DAY_MS
  expect(conduct.offend()).toBe(5000)
})
