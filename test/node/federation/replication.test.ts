import { randomBytes, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { Level } from 'level'
import { expect, test, vi } from 'vitest'
import { cable, overlayPort } from '../../support/cable.js'
import { allLinked, authority, federation, member } from '../../support/nodes.js'

const ratingsAt = (node) => node.services.federation.replica.count('r')
const fingerprintAt = (node) => node.services.federation.replica.fingerprint('r')

async function publishRatings(node, count: number) {
  const { federation: own, reputation } = node.services
  for (let index = 0; index < count; index++) {
    const spam = { caller: `+1303${5_000_000 + index}`, at: Math.floor(Date.now() / 1000) }
    await own.publisher.publish(reputation.kinds.rating, {
      id: randomBytes(16).toString('base64url'),
      spam,
    })
  }
}

test('catching up costs what was missed, not what is stored', async () => {
  const { a, b, ca } = await federation('ab')
  await publishRatings(a, 1500)
  await expect.poll(() => ratingsAt(b)).toBe(1500)
  await b.stop()
  await publishRatings(a, 3)
  await b.start()
  await expect.poll(() => ratingsAt(b)).toBe(1503)
  const afterAbsence = await b.metric('peer_bytes_total')

  const c = await member('c')
  await c.join(ca, [a])
  await expect.poll(() => ratingsAt(c)).toBe(1503)
  const fromNothing = await c.metric('peer_bytes_total')
  expect(afterAbsence).toBeLessThan(fromNothing / 20)
  // With two peers to learn from, it still fetched each rating of about 400 bytes once.
  expect(fromNothing).toBeLessThan(1503 * 800)
})

test('two halves of a split federation agree again after it heals', async () => {
  // Every node announces a cable in place of its port. Each half also has a seed inside itself.
  const ca = await authority()
  const [nodes, cables] = [[], []]
  for (const name of 'abcd') {
    let port = 0
    const line = await cable(() => port)
    const node = await member(name, { settings: { p2p: { announce: `127.0.0.1:${line.port}` } } })
    port = overlayPort(directly(node))
    cables.push(line)
    nodes.push(node)
  }
  const [a, b, c, d] = nodes
  await a.join(ca)
  await b.join(ca, [directly(a)])
  await c.join(ca, [a])
  await d.join(ca, [directly(c)])
  await allLinked(nodes)
  const spammer = { from: '+13035550142' }
  const regretted = await a.report({ from: '+13035550143' })
  await expect.poll(() => nodes.map(ratingsAt)).toEqual([1, 1, 1, 1])

  for (const line of cables) line.cut()
  await expect
    .poll(() => Promise.all(nodes.map((node) => node.connected())))
    .toEqual([['b.example'], ['a.example'], ['d.example'], ['c.example']])
  await a.api('DELETE', `/v1/reports/${regretted}`)
  for (const node of [b, c, d]) await node.report(spammer)
  await c.api('PUT', '/v1/domain', { abuseContact: 'abuse@c.example' })
  await expect.poll(() => nodes.map(ratingsAt)).toEqual([2, 2, 3, 3])

  for (const line of cables) line.mend()
  await expect
    .poll(async () => new Set(await Promise.all(nodes.map(fingerprintAt))).size, {
      timeout: 40_000,
    })
    .toBe(1)
  for (const node of nodes) {
    const ratersOf = async (caller) =>
      (await node.api('GET', `/v1/reputation/${caller}`)).unverified.raters.map(
        ({ domain }) => domain,
      )
    expect(await ratersOf(spammer.from)).toEqual(['b.example', 'c.example', 'd.example'])
    expect(await ratersOf('+13035550143')).toEqual([])
    expect((await node.api('GET', '/v1/domains/c.example')).record.abuseContact).toBe(
      'abuse@c.example',
    )
  }
})

/** A node at the address that it really listens on, whatever it announces. */
function directly(node) {
  return { endpoints: { p2p: node.services.federation.overlay.listening[0] } }
}

test('news reaches members that have no link to its source', async () => {
  const ca = await authority()
  const dead = await cable(() => 0)
  dead.cut()
  const hidden = { settings: { p2p: { announce: `127.0.0.1:${dead.port}` } } }
  const [hub, b, c] = [await member('a'), await member('b', hidden), await member('c', hidden)]
  await hub.join(ca)
  for (const node of [b, c]) await node.join(ca, [hub])
  await expect.poll(() => hub.connected()).toHaveLength(2)
  await b.report({ from: '+13035550142' })
  await expect.poll(() => ratingsAt(c)).toBe(1)
  expect(await c.connected()).toEqual(['a.example'])
  expect((await c.screen(await b.place(b.number(), c.number()))).identity).toBe('verified')
})

test('a rating that the disk refused is fetched again, and counted once', async () => {
  const { a, b } = await federation('ab')
  const { store, federation: own } = b.services
  await store.commit()
  const batch = Level.prototype.batch
  const refusing = vi.spyOn(Level.prototype, 'batch').mockImplementation(function () {
    if (!this.location.startsWith(b.dir)) return batch.call(this)
    return { put() {}, del() {}, write: () => Promise.reject(new Error('No space left on device')) }
  })
  const stored = once(own.replica, 'stored')
  await publishRatings(a, 1)
  await stored
  await expect.poll(() => ratingsAt(b)).toBe(0)

  refusing.mockRestore()
  own.peers.all()[0].link.abort()
  await expect.poll(() => fingerprintAt(b)).toBe(await fingerprintAt(a))
  expect((await b.api('GET', '/v1/reputation/+13035000000')).unverified.raters).toMatchObject([
    { domain: 'a.example', reports: 1 },
  ])
})

test('after a restart a certificate reads as before, without being parsed again', async () => {
  const { a, b } = await federation('ab')
  const { serial } = a.services.federation.membership.own.certificate
  const read = () => {
    const { publicKey, ...fields } = b.services.federation.directory.certificate(serial)
    return { ...fields, key: publicKey.export({ type: 'spki', format: 'pem' }) }
  }
  const [before, call] = [read(), await a.place(a.number(), b.number())]
  await a.stop()
  const verify = vi.spyOn(X509Certificate.prototype, 'verify')
  await b.restart()
  expect(read()).toEqual(before)
  expect(verify.mock.contexts.map(({ subject }) => subject)).toContain('CN=b.example')
  expect(verify.mock.contexts.map(({ subject }) => subject)).not.toContain('CN=a.example')
  expect((await b.screen(call)).identity).toBe('verified')
})
