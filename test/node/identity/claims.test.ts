import { expect, test } from 'vitest'
import { DAY_MS } from '../../../protocol/time.js'
import { allLinked, federation, member, reason } from '../../support/nodes.js'
import { movableClock } from '../../support/scratch.js'

const ALICE = 'alice@a.example'
const setClaim = (node, claim, details = {}, owner = ALICE) =>
  node.api('PUT', `/v1/claims/${owner}/${claim}`, details)
const callFrom = async (home, node, from = ALICE) =>
  node.screen(await home.place(from, node.number()))
const claimIn = (verdict, name) => verdict.scorecard.claims.find((claim) => claim.name === name)

/** Certified, and stopped again once it has signed: a provider need not be on the overlay. */
async function provider(ca, roles = ['assertion-provider'], options = {}) {
  const node = await member('p', { options })
  const { pem } = await ca.issue(node.request, { class: 'admission', roles })
  await node.api('POST', '/v1/join', { certificate: pem })
  const sign = async (claim, more = {}) =>
    (await node.api('POST', '/v1/assertions', { subject: ALICE, claim, ...more })).assertion
  return { node, sign }
}

test("Table I's card, from three verifiers, travels by reference and is read in two domains", async () => {
  const { a, b, c, ca } = await federation('abc')
  const v1 = await provider(ca)
  for (const claim of ['identity.physical', 'device.integrity']) {
    await a.api('POST', `/v1/claims/${ALICE}`, { assertion: await v1.sign(claim) })
  }
  await v1.node.stop()
  await setClaim(a, 'device.certified', { verifier: 'maker.example', verifiedAt: '2020-02-03' })
  await setClaim(a, 'reputation.high', { verifier: 'community.example' })

  for (const node of [b, c]) {
    await expect
      .poll(async () => (await node.http('GET', '/v1/domains/p.example')).status)
      .toBe(200)
    const call = await a.place(ALICE, node.number())
    expect(call.headers['Vouchline-Scorecard']).toMatch(/^ref:[\w-]{22}$/)
    const { identity, scorecard } = await node.screen(call)
    expect([identity, scorecard.method, scorecard.total]).toEqual(['verified', 'weighted', 7.8])
    expect(
      scorecard.claims.map(({ category, score, verifier, asserted }) => [
        category,
        score,
        verifier,
        asserted,
      ]),
    ).toEqual([
      ['identity', 3, 'a.example', false],
      ['identity', 9, 'p.example', true],
      ['device', 8, 'p.example', true],
      ['device', 4, 'maker.example', false],
      ['reputation', 6, 'community.example', false],
    ])
    expect(scorecard.claims[3]).toMatchObject({
      catalogue: 'vouchline/1',
      verifiedAt: '2020-02-03T00:00:00.000Z',
    })
  }
})

test('a card by reference is fetched once, and without it the caller is still verified', async () => {
  const { a, b } = await federation('ab')
  for (const claim of ['identity.physical', 'device.integrity', 'reputation.high'])
    await setClaim(a, claim, {}, 'domain')
  const calls = [
    await a.place(ALICE, b.number()),
    await a.place(ALICE, b.number()),
    await a.place('amy@a.example', b.number()),
  ]
  expect((await b.screen(calls[0])).scorecard.claims).toHaveLength(4)
  await a.stop()
  expect((await b.screen(calls[1])).scorecard.claims).toHaveLength(4)
  await b.api('PUT', '/v1/demands/domain', {
    minimum: { identity: 1 },
    otherwise: 'reject',
    withoutCard: true,
  })
  const verdict = await b.screen(calls[2])
  expect(verdict).toMatchObject({ action: 'allow', identity: 'verified' })
  expect(reason(verdict, 'scorecard')).toMatchObject({
    points: 0,
    detail: expect.stringMatching(/could not be fetched/),
  })
})

test('a hidden value is seen only where it is disclosed, and its score everywhere', async () => {
  const { a, b, c } = await federation('abc')
  await setClaim(a, 'identity.physical', { value: 'Example Ltd', discloseTo: ['B.example'] })
  expect(claimIn(await callFrom(a, b), 'physical')).toMatchObject({
    score: 9,
    hidden: false,
    value: 'Example Ltd',
  })
  const elsewhere = await callFrom(a, c)
  expect(claimIn(elsewhere, 'physical')).toMatchObject({ score: 9, hidden: true })
  expect(JSON.stringify(elsewhere)).not.toContain('Example Ltd')
})

test('claims change the next card, end at their expiry, and must be in the catalogue', async () => {
  const clock = movableClock()
  const { a, b } = await federation('ab', () => ({ options: clock }))
  const plain = await callFrom(a, b)
  await setClaim(a, 'identity.physical', { expiresAt: '10m' })
  expect((await callFrom(a, b)).score).toBeLessThan(plain.score)
  clock.advance(11 * 60_000)
  expect((await callFrom(a, b)).scorecard.total).toBe(3)
  await setClaim(a, 'identity.sim')
  await a.api('DELETE', `/v1/claims/${ALICE}/identity.sim`)
  expect((await callFrom(a, b)).scorecard.total).toBe(3)
  await expect(setClaim(a, 'identity.royal')).rejects.toThrow(/not in the catalogue vouchline\/1/)
  await expect(setClaim(a, 'identity.sim', {}, 'bob@b.example')).rejects.toThrow(/not a subscriber/)
})

test('an assertion counts only from a certified provider in good standing, for its own subject', async () => {
  const clock = movableClock()
  const { a, b, ca } = await federation('ab', () => ({ options: clock }))
  const adopt = (assertion, owner = ALICE) =>
    a.api('POST', `/v1/claims/${owner}`, { assertion, discloseTo: ['*'] })
  await expect((await provider(ca, [])).sign('identity.physical')).rejects.toThrow(
    /--role assertion-provider/,
  )
  const { sign } = await provider(ca)
  const assertion = await sign('identity.physical', { value: 'Example Ltd' })
  await expect(adopt(assertion, 'amy')).rejects.toThrow(/not about amy@a.example/)
  await expect(adopt(a.request)).rejects.toThrow(/holds no assertion/)
  await adopt(assertion)
  await expect
    .poll(async () => claimIn(await callFrom(a, b), 'physical'))
    .toMatchObject({ asserted: true, value: 'Example Ltd' })

  // An issuer that cheats: another subscriber's assertion, and a better score than was signed.
  const { claims } = a.services.identities
  const [, asserted] = claims.rowsFor(ALICE, ['identity.authenticated']).rows
  const stored = { claim: 'identity.physical', verifiedMs: 0, discloseTo: [] }
  await claims.put('amy@a.example', { ...stored, asserted })
  await claims.put('ann@a.example', { ...stored, asserted: { ...asserted, score: 10 } })
  for (const cheat of ['amy@a.example', 'ann@a.example']) {
    expect(reason(await callFrom(a, b, cheat), 'scorecard').detail).toMatch(
      /identity.physical is left out: the assertion is about something else/,
    )
  }

  await b.publishCrl(await ca.revoke({ domain: 'p.example' }))
  const verdict = await callFrom(a, b)
  expect(verdict).toMatchObject({ identity: 'verified', scorecard: { total: 3 } })
  expect(reason(verdict, 'scorecard').detail).toMatch(/certificate of p.example is revoked/)
  clock.advance(91 * DAY_MS)
  expect((await a.api('GET', `/v1/claims/${ALICE}`)).claims).toEqual([])
})

test("a receiver weights catalogues, and holds a known one's claims to its scores", async () => {
  const settings = {
    a: {
      scorecards: {
        method: 'lowest',
        catalogue: { id: 'acme/2', scores: { 'identity.authenticated': 10 } },
      },
    },
    b: { scorecards: { catalogueWeights: { 'acme/2': 20 } } },
    d: { scorecards: { catalogue: { id: 'acme/2', scores: { 'identity.authenticated': 4 } } } },
  }
  const { a, all } = await federation('abcd', (name) => ({ settings: settings[name] }))
  const worth = []
  for (const node of all.slice(1)) {
    await node.api('PUT', '/v1/domains/a.example/network-score', { score: 100 })
    const { scorecard } = await callFrom(a, node)
    expect(scorecard).toMatchObject({ method: 'lowest', total: 10 })
    worth.push(scorecard.weightedTotal)
  }
  expect(worth).toEqual([2, 5, 4])
})

test('a network score is earned or set, and a new domain starts below the lowest known', async () => {
  const { a, b, c, d, ca, all } = await federation('abcd')
  const network = async (domain) => (await d.api('GET', `/v1/domains/${domain}`)).network
  const start = (await network(c.domain)).score
  for (let n = 0; n < 5; n++) {
    await d.screen({ ...(await a.place(a.number(n), d.number())), callId: `good-${n}` })
    await d.api('POST', '/v1/events', { callId: `good-${n}`, type: 'ended', duration: 60 })
    await d.report(await b.place(b.number(n), d.number()))
  }
  const [good, bad, unknown] = [
    await network(a.domain),
    await network(b.domain),
    await network(c.domain),
  ]
  expect([good.basis, bad.basis, unknown.basis]).toEqual(['earned', 'earned', 'new'])
  expect(good.score).toBeGreaterThan(start)
  expect(unknown.score).toBeLessThan(bad.score)

  await d.api('PUT', '/v1/domains/a.example/network-score', { score: 10 })
  const e = await member('e')
  await e.join(ca, [a])
  await allLinked([...all, e])
  expect(await network(e.domain)).toEqual({ score: 9, basis: 'new' })
  expect((await callFrom(a, d)).scorecard).toMatchObject({ total: 3, weightedTotal: 0.3 })
  expect((await d.api('DELETE', '/v1/domains/a.example/network-score')).network.basis).toBe(
    'earned',
  )
})

test("a demand labels or rejects a card that falls short; the callee's replaces the domain's", async () => {
  const { a, b } = await federation('ab')
  await b.api('PUT', '/v1/domains/a.example/network-score', { score: 100 })
  await setClaim(a, 'identity.physical')
  await b.api('PUT', '/v1/demands/domain', { minimum: { identity: 9 } })
  const short = await callFrom(a, b, 'amy@a.example')
  expect([short.action, reason(short, 'minimum-score').detail]).toEqual([
    'label',
    'the domain demands identity 9, and the call shows 3',
  ])
  expect((await callFrom(a, b)).action).toBe('allow')
  expect((await b.screen({ from: '+13035550142' })).action).toBe('allow')

  await b.api('PUT', `/v1/demands/${b.number()}`, {
    minimum: { device: 1 },
    otherwise: 'reject',
    withoutCard: true,
  })
  expect((await callFrom(a, b)).action).toBe('reject')
  expect((await b.screen({ from: '+13035550142' })).action).toBe('reject')
  // Its home node cannot say whether this call had a card.
  expect((await b.screen({ from: 'amy@a.example', to: b.number() })).action).toBe('label')
  await b.list(b.number(), 'allow', ALICE)
  expect((await callFrom(a, b)).action).toBe('allow')
})
