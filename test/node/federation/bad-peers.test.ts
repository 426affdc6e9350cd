import { expect, test } from 'vitest'
import { DOMAIN_RECORD } from '../../../protocol/domain-record.js'
import { readProofHeader } from '../../../protocol/scorecard/call-proof.js'
import { lifetimeFrom, signToken } from '../../../protocol/signed.js'
import { federation } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'

const ratingsAt = (node) => node.services.federation.replica.count('r')
const conductAt = async (node, domain) => (await node.api('GET', `/v1/domains/${domain}`)).nodes[0]
const now = () => Math.floor(Date.now() / 1000)

test('a bad rating is dropped, counted and not passed on, and its sender is throttled', async () => {
  const { a, b, ca } = await federation('ab')
  const { proof } = readProofHeader(
    (await a.place('alice@a.example', 'bob@b.example')).headers['Vouchline-Proof'],
  )
  const proven = {
    id: proof.claims.dest,
    spam: { caller: 'alice@a.example', at: now(), proof: proof.token },
  }
  const other = await rogue(ca, 'other.example')
  const cases = [
    ['invalid-signature', (x) => x.rating({}, { ...x.key, privateKey: other.key.privateKey })],
    ['invalid-signature', (x) => x.rating({ iss: 'b.example' })],
    ['invalid-signature', (x) => x.rating(proven)],
    ['future-dated', (x) => x.rating({ iat: now() + 600 })],
    ['future-dated', (x) => x.rating({ spam: { caller: '+13035550142', at: now() + 86_400 } })],
    ['too-large', (x) => x.rating({ padding: 'x'.repeat(13_000) })],
    ['invalid-input', (x) => x.rating({ spam: { caller: '<script>', at: now() } })],
  ]
  for (const [index, [code, make]] of cases.entries()) {
    const x = await rogue(ca, `x${index}.example`)
    const link = await x.link(a)
    const before = await a.metric('dropped_total', code)
    x.offer(link, [await make(x)])
    await expect.poll(() => conductAt(a, x.domain)).toMatchObject({ offences: 1, throttled: true })
    expect(await a.metric('dropped_total', code)).toBe(before + 1)
    await expect(link.request('crl', { after: 0 }, 10_000)).rejects.toThrow(/throttled/)
  }
  other.offer(await other.link(a), [await other.rating()])
  await expect.poll(() => ratingsAt(b)).toBe(1)
  expect([ratingsAt(a), await b.metric('dropped_total')]).toEqual([1, 0])
})

test('an oversized frame, a malformed message and a flood each get a peer throttled', async () => {
  const { a, ca } = await federation('a')
  const cases = {
    'too-large': (link) => link.notify('news', 'x'.repeat(300_000)),
    'invalid-input': (link) => link.notify('news', { ids: ['../x'], crl: 0 }),
    flood: (link) => Array.from({ length: 5000 }, () => link.notify('crl', { after: 9 })),
  }
  for (const [code, misbehave] of Object.entries(cases)) {
    const x = await rogue(ca, `${code}.example`)
    misbehave(await x.link(a))
    await expect.poll(() => conductAt(a, x.domain)).toMatchObject({ offences: 1, throttled: true })
    expect(await a.metric('dropped_total', code)).toBe(1)
  }
  expect((await a.screen({ from: '+13035550142' })).action).toBe('allow')
})

test("a member's ratings are bounded, and one that floods them is throttled", async () => {
  const { a, ca } = await federation('a')
  a.services.reputation.kinds.rating.mostPerIssuer = 50
  const x = await rogue(ca)
  const tokens = await Promise.all(
    Array.from({ length: 300 }, (_, index) =>
      x.rating({ iat: now() - (index % 60), exp: now() + 600 }),
    ),
  )
  x.offer(await x.link(a), tokens)
  await expect.poll(() => a.metric('dropped_total', 'flood')).toBe(1)
  expect(await conductAt(a, x.domain)).toMatchObject({ throttled: true })
  expect(ratingsAt(a)).toBe(50)
  expect((await a.api('GET', '/v1/reputation/+13035550142')).unverified.raters).toMatchObject([
    { reports: 50 },
  ])
})

test("a member cannot withdraw another's rating, rate one call twice, or class itself", async () => {
  const { a, b, ca } = await federation('ab')
  const x = await rogue(ca)
  const link = await x.link(a)
  const call = await a.place('alice@a.example', 'bob@b.example')
  await b.report(call)
  await expect.poll(() => ratingsAt(a)).toBe(1)
  const id = readProofHeader(call.headers['Vouchline-Proof']).proof.claims.dest
  x.offer(link, [await x.rating({ id, spam: undefined, seq: 2 ** 50 })])
  await expect.poll(() => ratingsAt(a)).toBe(2)
  expect((await a.api('GET', '/v1/reputation/alice')).verified.raters).toMatchObject([
    { domain: 'b.example', reports: 1 },
  ])

  const { replica } = a.services.federation
  const { proof } = readProofHeader(
    (await a.place('alice@a.example', 'eve@x.example')).headers['Vouchline-Proof'],
  )
  const spam = { caller: 'alice@a.example', at: now(), proof: proof.token }
  expect(await replica.accept('r', await x.rating({ id: proof.claims.dest, spam }))).toMatchObject({
    outcome: 'stored',
  })
  await expect(replica.accept('r', await x.rating({ spam }))).rejects.toThrow(/another call/)

  const policy = {
    authentication: [],
    penalties: [],
    outboundProxies: [],
    portedOut: [],
    signsAllCalls: false,
  }
  const record = {
    ...lifetimeFrom(Date.now(), 60_000),
    iss: x.domain,
    seq: 1,
    class: 'bonded',
    ...policy,
  }
  await expect(replica.accept('d', await signToken(DOMAIN_RECORD, record, x.key))).rejects.toThrow(
    /did not attest/,
  )
})
