import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, FREE_PORTS } from '../../support/command.js'
import { authority, member, TestNode } from '../../support/nodes.js'
import { postgresForFile } from '../../support/postgres.js'
import { movableClock } from '../../support/scratch.js'
import { processesAt, STRANGER } from './support.js'

const server = postgresForFile()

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
})
