import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { DAY_MS, HOUR_MS } from '../../protocol/time.js'
import { allLinked, authority, loneNode, member } from '../support/nodes.js'
import { movableClock, scratch } from '../support/scratch.js'
import { sipRequest, udpClient } from '../support/sip.js'
import { ProcessNode } from './support.js'

const YEAR_MS = 365 * DAY_MS
const FRIEND = '+19005550100'
const SPAMMER = '+19005550199'

test('jumps of the system clock stop no wanted call, and a start under a wrong date drops nothing', async () => {
  const file = join(scratch(), 'shift')
  const flags = ['--import', new URL('shifted-clock.mjs', import.meta.url).href]
  const b = await new ProcessNode().init()
  const start = (shiftMs: number) => {
    writeFileSync(file, `${shiftMs}`)
    return b.start({ flags, env: { CLOCK_SHIFT: file } })
  }
  await start(0)
  const [ca, a] = [await authority(), await member('a')]
  await a.join(ca)
  await b.join(ca, [a])
  await allLinked([a, b])
  await b.list('domain', 'block', '+1900*')
  await b.list(b.number(), 'allow', FRIEND, { expiresAt: '2h' })
  await b.place(b.number(7), '911')
  const reported = await b.report({ from: '+13035550142' })
  const proxy = await udpClient(b.endpoints.sip)

  async function expectNothingAmiss() {
    expect(await b.screen({ from: FRIEND })).toMatchObject({ action: 'allow' })
    expect(await b.screen({ from: SPAMMER })).toMatchObject({ action: 'reject' })
    expect((await b.http('GET', `/v1/calls/${reported}`)).status).toBe(200)
    expect((await b.http('GET', `/v1/reviews/${reported}`)).status).toBe(200)
    expect((await b.api('GET', '/v1/audit?search=1900*')).entries).toHaveLength(1)
  }

  for (const shiftMs of [5 * HOUR_MS, 3 * YEAR_MS, 0, -5 * HOUR_MS, -30 * YEAR_MS, YEAR_MS, 0]) {
    writeFileSync(file, `${shiftMs}`)
    b.child.kill('SIGUSR2')
    await expect.poll(() => b.metric('clock_disagreement')).toBeCloseTo(shiftMs / 1000, -2)
    await expectNothingAmiss()
    expect(await b.screen({ from: SPAMMER, to: b.number(7) })).toMatchObject({ action: 'allow' })
    expect((await proxy.ask(sipRequest())).status).toBe(302)
    expect(await b.screen(await a.place(a.number(), b.number()))).toMatchObject({
      identity: 'verified',
    })
    expect(await a.screen(await b.place(b.number(), a.number()))).toMatchObject({
      identity: 'verified',
    })
    const { findings } = await b.api('GET', '/v1/diagnosis')
    expect(findings.some(({ area }) => area === 'clock')).toBe(shiftMs !== 0)
  }

  await b.stop()
  await start(3 * YEAR_MS)
  await expect.poll(() => b.log).toContain('no old record is dropped for a day')
  // A scan that starts after the sweeps, which begin at a start, ends after them too.
  await b.api('GET', '/v1/backup')
  await b.stop()
  await start(0)
  await expectNothingAmiss()
}, 120_000)

test('limits that were reached under a clock that ran ahead end when it is set back', async () => {
  const clock = movableClock()
  const settings = { behaviour: { rateLimit: { callerPerHour: 5 } } }
  const node = await loneNode({ settings, options: { now: clock.now } })
  const [hasty, delayed] = ['+13035550142', '+14155550142']
  const isLimited = async () =>
    (await node.screen({ from: hasty })).reasons.some(({ check }) => check === 'rate-limit')
  await node.list('domain', 'delay', delayed)
  await node.list('domain', 'block', SPAMMER)

  clock.advance(YEAR_MS)
  for (let call = 0; call < 20; call++) await node.screen({ from: hasty, to: node.number(call) })
  expect(await isLimited()).toBe(true)
  const { headers } = await node.screen({ from: delayed })
  await node.place(node.number(7), '911')

  clock.advance(-YEAR_MS)
  expect((await node.screen({ from: delayed })).headers).toEqual(headers)
  await node.restart()
  await node.services.emergencies.sweep()
  expect(await node.screen({ from: SPAMMER, to: node.number(7) })).toMatchObject({
    action: 'allow',
  })
  clock.advance(5 * HOUR_MS)
  expect(await node.screen({ from: SPAMMER, to: node.number(7) })).toMatchObject({
    action: 'reject',
  })
  expect(await node.screen({ from: delayed })).toMatchObject({ action: 'allow' })
  expect(await isLimited()).toBe(false)
  for (let call = 0; call < 20; call++) await node.screen({ from: hasty, to: node.number(call) })
  expect(await isLimited()).toBe(true)
})
