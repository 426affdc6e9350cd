import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { RATING } from '../../../protocol/rating.js'
import { readToken } from '../../../protocol/signed.js'
import { DAY_MS, HOUR_MS } from '../../../protocol/time.js'
import { doubting, said } from '../../node/stages/support.js'
import { commandIn, FREE_PORTS } from '../../support/command.js'
import { authority, member, reason, TestNode } from '../../support/nodes.js'
import { postgresForFile } from '../../support/postgres.js'
import { movableClock } from '../../support/scratch.js'
import { federated, processesAt, STRANGER } from './support.js'

const server = postgresForFile()

test('any process confirms a call, and none denies one that it may have missed', async () => {
  const { one, two, both, b, clock, wire, publish, spec, store } = await federated(server)
  await publish(two, { signsAllCalls: true })
  const identityOf = async (from) => (await b.screen({ from })).identity
  /** Each look is past the doubt that follows a start, or a stall of a busy test machine. */
  const nobody = () => {
    clock.advance(10_000)
    return identityOf('nobody@a.example')
  }
  await expect.poll(nobody).toBe('spoofed')

  for (const [n, node] of [...both, ...both].entries()) {
    await node.place(one.number(n), b.number())
    expect(await identityOf(one.number(n))).toBe('verified')
    expect(await identityOf(one.number(n))).toBe('unverified')
  }

  // Cut off from the database, a process goes on placing calls that the other never hears of.
  wire.cut()
  await expect.poll(() => two.services.store.isCurrent).toBe(false)
  await two.place(one.number(5), b.number())
  await one.api('PUT', `/v1/roaming/${one.number(6)}`, { until: '1d' })
  expect(await identityOf(one.number(5))).toBe('verified')
  expect(await nobody()).toBe('unverified')
  wire.mend()
  await expect.poll(nobody).toBe('spoofed')
  expect(await identityOf(one.number(6))).toBe('unverified')

  // No other member knows of a process without a certificate, so none would ask it.
  const three = await member('a', { options: { ...spec.options, store } })
  for (const node of both) await expect.poll(() => processesAt(node)).toHaveLength(3)
  expect(await nobody()).toBe('unverified')
  expect((await one.api('GET', '/v1/processes')).warnings).toEqual([
    expect.stringMatching(/has no certificate/),
  ])
  await three.stop()
  await expect.poll(nobody).toBe('spoofed')

  await one.place(one.number(7), b.number())
  await one.stop()
  await expect.poll(async () => (await b.check({ from: one.number(7) })).identity).toBe('verified')
  expect(await nobody()).toBe('unverified')
})

test('a rating counts once everywhere, also for a process that was away or is new', async () => {
  const { one, two, both, b, spec, store } = await federated(server)
  const raters = (node) => async () => {
    const { unverified } = await node.api('GET', `/v1/reputation/${STRANGER}`)
    return Object.fromEntries((unverified?.raters ?? []).map((each) => [each.domain, each.reports]))
  }
  // The second process does not lead, so the first publishes for it.
  const id = await two.report({ from: STRANGER })
  await b.report({ from: STRANGER })
  for (const node of [...both, b])
    await expect.poll(raters(node)).toEqual({ 'a.example': 1, 'b.example': 1 })

  await one.stop()
  await two.api('DELETE', `/v1/reports/${id}`)
  for (const n of [1, 2]) await two.report({ from: STRANGER, to: one.number(n) })
  await expect.poll(raters(b)).toEqual({ 'a.example': 2, 'b.example': 1 })
  await one.start()
  expect(await raters(one)()).toEqual({ 'a.example': 2, 'b.example': 1 })
  const three = await member('a', { options: { ...spec.options, store } })
  expect(await raters(three)()).toEqual({ 'a.example': 2 })
})

test('a puzzle set by one process is checked by the other, and a stake is forfeited once', async () => {
  const { one, two, both, b, clock, publish } = await federated(
    server,
    doubting({ puzzle: { work: 8 } }),
  )
  // The day of the stakes must not end during the test.
  if (clock.now() % DAY_MS > 23 * HOUR_MS) clock.advance(HOUR_MS)
  await publish(b, { puzzles: { mostWork: 12 } })
  const set = await one.screen(await b.place(b.number(), one.number()))
  const call = { from: b.number(), to: one.number() }
  const { headers } = await b.api('POST', '/v1/outbound', {
    ...call,
    headers: { Puzzle: set.headers.Puzzle },
  })
  expect([set.status, (await two.screen({ ...call, headers })).action]).toEqual([419, 'allow'])

  const stakes = { stakes: { amount: 10 } }
  await publish(b, stakes)
  await publish(one, stakes)
  const inbound = await one.screen(await b.place(b.number(1), one.number()))
  expect(said(inbound, 'stake')).toMatch(/stakes 10 credits/)
  await two.api('POST', '/v1/reports', { id: inbound.id, spam: true })
  for (const [n, node] of both.entries())
    await b.report(await node.place(one.number(n), b.number()))
  const month = new Date(clock.now()).toISOString().slice(0, 7)
  const account = (node, other) => () =>
    node.api('GET', `/v1/stakes/${other.domain}?month=${month}`)
  for (const node of both)
    await expect.poll(account(node, b)).toMatchObject({ payable: 20, receivable: 10, unsent: 0 })
  await expect.poll(account(b, one)).toMatchObject({ payable: 10, receivable: 20, unsent: 0 })

  // The processes do not take turns at signing the record.
  const seq = () => b.services.federation.replica.held('d', 'a.example', '').version
  const before = seq()
  for (const node of both) await node.services.federation.record.renew()
  for (const node of both)
    expect(node.services.federation.replica.held('d', 'a.example', '').version).toBe(before)
})

test('revoking one process leaves the domain its record and ratings, and revoking the domain ends both', async () => {
  const { one, two, b, ca, serials, publish } = await federated(server)
  await publish(one, { signsAllCalls: true })
  await two.report({ from: STRANGER })
  const support = async () => (await b.api('GET', `/v1/reputation/${STRANGER}`)).unverified.support
  await expect.poll(support).toBeGreaterThan(0)

  await b.publishCrl(await ca.revoke({ serial: serials[0] }))
  const signs = (node) => async () =>
    'Vouchline-Proof' in (await node.place(one.number(), b.number())).headers
  // Its links are gone, so it hears of this through the database.
  await expect.poll(signs(one)).toBe(false)
  await expect.poll(support).toBeGreaterThan(0)
  const domain = () => b.api('GET', '/v1/domains/a.example')
  await expect
    .poll(domain)
    .toMatchObject({ status: 'active', record: { signsAllCalls: true }, nodes: [{}] })
  const verdict = await b.screen(await two.place(one.number(3), b.number()))
  expect([verdict.identity, reason(verdict, 'origin')]).toEqual(['verified', undefined])

  await one.publishCrl(await ca.revoke({ domain: 'a.example' }))
  await expect.poll(signs(two)).toBe(false)
})

async function onlyRatingOf(node) {
  return (await node.rows()).find((row) => row.startsWith('rating-intents ')).split(' ')[1]
}

function ratingAt({ services: { federation, reputation } }, id: string) {
  const held = federation.replica.held(reputation.kinds.rating.letter, 'a.example', id)
  return held && readToken(RATING, federation.replica.body(held.id))
}

test('a rating that two processes signed outlives the revocation of the later signer', async () => {
  const { one, two, both, b, ca, serials } = await federated(server)
  await expect.poll(() => both.map((node) => node.services.chores.isLeader)).toEqual([true, false])
  await one.report({ from: STRANGER })
  const id = await onlyRatingOf(one)
  const heldAt = (node) => ratingAt(node, id)
  for (const node of [two, b]) await expect.poll(() => heldAt(node)?.kid).toBe(serials[0])

  // As when both lead for a moment. The shared row names only the first signer.
  const { federation, reputation } = two.services
  const again = { id, spam: heldAt(two).claims.spam }
  await federation.publisher.publish(reputation.kinds.rating, again, { lifeMs: DAY_MS })
  for (const node of [one, b]) await expect.poll(() => heldAt(node)?.kid).toBe(serials[1])

  await b.publishCrl(await ca.revoke({ serial: serials[1] }))
  await expect.poll(() => heldAt(b)?.kid).toBe(serials[0])
  expect((await b.api('GET', `/v1/reputation/${STRANGER}`)).unverified.support).toBeGreaterThan(0)
})

test('a withdrawn rating stays withdrawn when a process that lagged signs it afterwards', async () => {
  const { one, two, b } = await federated(server)
  const support = async () => (await b.api('GET', `/v1/reputation/${STRANGER}`)).unverified.support
  const call = await one.report({ from: STRANGER })
  await expect.poll(support).toBeGreaterThan(0)
  const id = await onlyRatingOf(one)
  const stale = { id, spam: ratingAt(b, id).claims.spam }
  await one.api('DELETE', `/v1/reports/${call}`)
  for (const node of [two, b])
    await expect.poll(() => ratingAt(node, id)?.claims).not.toHaveProperty('spam')

  // As when it was frozen while it led, and goes on with what it had read.
  const { federation, reputation } = two.services
  await federation.publisher.publish(reputation.kinds.rating, stale, { lifeMs: DAY_MS })
  const staleSeq = ratingAt(two, id).claims.seq

  await expect.poll(() => ratingAt(b, id).claims.seq).toBeGreaterThan(staleSeq)
  expect(await support()).toBe(0)
})

test('a process that does not lead drops void items from its own copy too', async () => {
  const { one, two, b, ca } = await federated(server)
  const ratings = () => two.services.federation.replica.count('r', 'b.example')
  await b.report({ from: STRANGER })
  await expect.poll(ratings).toBe(1)
  await two.stop()
  await one.publishCrl(await ca.revoke({ domain: 'b.example' }))
  await two.start()
  await expect.poll(ratings).toBe(0)
  expect(two.services.chores.isLeader).toBe(false)
})

test('an operator moves a node, adds a process, and loses nothing when the first is killed', async () => {
  const clock = movableClock()
  const [ca, one, b] = [await authority(), await member('a'), await member('b')]
  await b.join(ca)
  const { serial } = await one.join(ca, [b])
  await one.api('PUT', '/v1/domain', { signsAllCalls: true })
  await one.report({ from: STRANGER })
  await b.report({ from: STRANGER })
  const raters = (node) => async () =>
    (await node.api('GET', `/v1/reputation/${STRANGER}`)).unverified.raters
      .map(({ domain, reports }) => `${domain} ${reports}`)
      .sort()
  await expect.poll(raters(one)).toHaveLength(2)
  await one.stop()

  const store = await server.database()
  const two = new TestNode({
    domain: one.domain,
    numbers: one.numbers,
    options: { store, now: clock.now },
  })
  const { ok, attempt, serve } = commandIn(one.dir)
  const [first] = await Promise.all([
    serve('.', [...FREE_PORTS, '--store', store]),
    ok('init --like . --dir', two.dir),
  ])
  expect(two.token).toBe(one.token)
  expect(readFileSync(join(two.dir, 'node.key'))).not.toEqual(
    readFileSync(join(one.dir, 'node.key')),
  )
  await two.start()
  await two.join(ca)
  await expect.poll(() => two.connected()).toEqual(['b.example'])
  for (const node of [one, two])
    await expect.poll(raters(node)).toEqual(['a.example 1', 'b.example 1'])
  await expect
    .poll(() => processesAt(two))
    .toMatchObject([
      { leader: true, linked: true, certified: true, differs: [] },
      { leader: false, self: true },
    ])

  appendFileSync(join(two.dir, 'vouchline.yaml'), 'audit: { keepDays: 9 }\n')
  await two.api('POST', '/v1/reload')
  await expect.poll(async () => (await processesAt(one))[1].differs).toEqual(['audit'])
  expect(await attempt('processes --dir .')).toMatchObject({
    out: expect.stringMatching(/running, this one, leads\n.*running\n/),
    err: expect.stringMatching(/has other settings for audit/),
  })

  await one.place(one.number(1), b.number())
  const { id } = await one.screen({ from: '+12125550143' })
  await two.api('GET', `/v1/calls/${id}`)
  await first.stop('SIGKILL')
  await two.api('POST', '/v1/reports', { id, spam: true })
  await expect.poll(async () => (await b.check({ from: one.number(1) })).identity).toBe('verified')
  const support = async () => (await b.api('GET', '/v1/reputation/+12125550143')).unverified.support
  await expect.poll(support).toBeGreaterThan(0)
  expect(await processesAt(two)).toMatchObject([{ running: false }, { leader: true }])

  // What the dead process placed in its last moment is lost, so nothing is denied until it is revoked.
  const nobody = async () => {
    clock.advance(1000)
    return (await b.screen({ from: 'nobody@a.example' })).identity
  }
  clock.advance(10_000)
  expect(await nobody()).toBe('unverified')
  const { warnings } = await two.api('GET', '/v1/processes')
  expect(warnings).toContainEqual(expect.stringContaining(`ca revoke --serial ${serial}`))
  await two.publishCrl(await ca.revoke({ serial }))
  await expect.poll(nobody, { interval: 200 }).toBe('spoofed')
}, 120_000)
