import { randomBytes } from 'node:crypto'
import { expect, test, vi } from 'vitest'
import { Conduct } from '../../../node/federation/overlay/conduct.js'
import { ORIGIN } from '../../../protocol/scorecard/messages.js'
import { HOUR_MS } from '../../../protocol/time.js'
import { cable, overlayPort } from '../../support/cable.js'
import { authority, federation, member, reason } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'
import { movableClock } from '../../support/scratch.js'

const LATE = 'not checked: no result within 300 ms'
const ratingsAt = (node) => node.services.federation.replica.count('r')
const conductAt = async (node, domain) => (await node.api('GET', `/v1/domains/${domain}`)).nodes[0]
const fakeIds = (count) =>
  Array.from({ length: count }, () => `r${randomBytes(20).toString('hex')}`)

test('a slow or frozen home node denies nothing, loses its link, and gets it back', async () => {
  // All that passes between the two goes through one cable.
  const [ca, clock] = [await authority(), movableClock()]
  const [line, dead] = [await cable(() => overlayPort(direct)), await cable(() => 0)]
  dead.cut()
  const behind = ({ port }, more = {}) => ({
    options: clock,
    settings: { p2p: { announce: `127.0.0.1:${port}` }, ...more },
  })
  const a = await member('a', behind(line))
  const b = await member('b', behind(dead, { screening: { deadlineMs: 300 } }))
  const direct = { endpoints: { p2p: a.services.federation.overlay.listening[0] } }
  await a.join(ca)
  await a.api('PUT', '/v1/domain', { signsAllCalls: true })
  await b.join(ca, [a])
  const spoofed = async () => {
    // Past the doubt that follows a start or a stall.
    clock.advance(10_000)
    return (await b.check({ from: a.number() })).identity
  }
  const screened = async () => {
    const verdict = await b.screen({ from: a.number() })
    expect(verdict).toMatchObject({ identity: 'unverified' })
    expect(['allow', 'label']).toContain(verdict.action)
    return reason(verdict, 'origin').detail
  }
  await expect.poll(spoofed).toBe('spoofed')

  line.slow(400)
  expect(await screened()).toBe(LATE)
  await a.report({ from: '+13035550142' })
  await expect.poll(() => ratingsAt(b)).toBe(1)

  line.stall()
  expect(new Set(await Promise.all(Array.from({ length: 20 }, screened)))).toEqual(new Set([LATE]))
  await a.report({ from: '+13035550143' })
  await expect.poll(() => b.connected(), { timeout: 30_000, interval: 250 }).toEqual([])
  expect(await screened()).toMatch(/^not checked/)

  line.mend()
  await expect.poll(spoofed, { timeout: 30_000, interval: 100 }).toBe('spoofed')
  await expect.poll(() => ratingsAt(b)).toBe(2)
  expect(await conductAt(b, a.domain)).toMatchObject({ offences: 0 })
})

test('flooding peers lose their links and their memory, and honest calls go on', async () => {
  const { a, b, ca } = await federation('ab')
  const { peers } = a.services.federation
  const peerOf = (x) => peers.all().find(({ domain }) => domain === x.domain)
  const verified = async () => {
    await b.place(b.number(), a.number())
    expect((await a.screen({ from: b.number() })).identity).toBe('verified')
  }

  const replier = await rogue(ca, 'replier.example')
  const replies = await replier.link(a)
  const answer = replies.onMessage
  replies.onMessage = (incoming) => {
    for (let copy = 0; copy < 1000; copy++) answer(incoming)
  }
  replies.notify('news', { ids: [], crl: 0, behind: true })
  await Promise.all([replies.ended, verified()])
  expect(await conductAt(a, replier.domain)).toMatchObject({ offences: 1 })

  // It asks for much and reads nothing.
  const deaf = await rogue(ca, 'deaf.example')
  const unread = await deaf.link(a)
  deaf.offer(unread, [await deaf.rating({ padding: 'x'.repeat(8000) })])
  await expect.poll(() => ratingsAt(a)).toBe(1)
  const { ids } = await unread.request('compare', { ranges: [['r', '']] }, 10_000)
  const { link } = peerOf(deaf)
  unread.connection.maConn.pause()
  for (let index = 0; index < 100; index++)
    unread.request('fetch', { ids: Array(100).fill(ids[0]) }, 60_000).catch(() => undefined)
  await Promise.all([link.ended, verified()])

  // It announces 100,000 items that it does not have.
  const boaster = await rogue(ca, 'boaster.example')
  const boasts = await boaster.link(a)
  boasts.onMessage = ({ reply }) => reply({ body: { items: [], ids: [], ranges: [] } })
  const lookUps = vi.spyOn(a.services.federation.replica, 'lacks')
  const [news, startMs] = [{ ids: fakeIds(1000), crl: 0 }, performance.now()]
  for (let index = 0; index < 100; index++) boasts.notify('news', news)
  await Promise.all([boasts.request('ping', {}, 20_000), verified()])
  // 4,000 at once and one more each millisecond, each looked up when heard and when fetched.
  expect(lookUps.mock.calls.length).toBeLessThan(2 * (4100 + performance.now() - startMs))

  // Its requests wait on something that is stuck.
  const stuck = Promise.withResolvers()
  const serving = vi.fn(() => stuck.promise)
  peers.serve(ORIGIN, serving)
  const piler = await (await rogue(ca, 'piler.example')).link(a)
  const piled = Array.from({ length: 1200 }, () =>
    piler.request('origin', { caller: 'x', callee: 'y' }, 20_000).catch(({ message }) => message),
  )
  expect(await piled.at(-1)).toMatch(/busy/)
  expect(serving).toHaveBeenCalledTimes(1000)
  stuck.resolve({ answer: 'unknown' })
  await Promise.all(piled)
  expect(await piler.request('crl', { after: 9 }, 10_000)).toEqual({})
  expect(await conductAt(a, b.domain)).toMatchObject({ offences: 0 })
})

test("a peer's frames are read in slices, with turns for calls between them", async () => {
  const { a, ca } = await federation('a')
  const link = await (await rogue(ca)).link(a)
  let isTurnOwed = false
  let skippedTurns = 0
  a.services.federation.peers.serve(ORIGIN, () => {
    if (isTurnOwed) skippedTurns++
    isTurnOwed = true
    setImmediate(() => {
      isTurnOwed = false
    })
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3)
    return { answer: 'unknown' }
  })
  const ask = () => link.request('origin', { caller: 'x', callee: 'y' }, 20_000)
  await Promise.all(Array.from({ length: 50 }, ask))
  expect(skippedTurns).toBeLessThan(10)
})

test('links and the DHT outlast jumps of the wall clock, either way', async () => {
  const timers = vi.spyOn(globalThis, 'setInterval')
  const { a, b } = await federation('ab', () => ({ options: { now: realNow } }))
  const [{ link }] = a.services.federation.peers.all()
  const [near, far] = [a, b].map(({ services }) => services.federation.overlay)
  vi.spyOn(near.dhtRules, 'timeOf').mockReturnValue(1)
  vi.spyOn(far.dhtRules, 'timeOf').mockReturnValue(1)
  // What both nodes and their libraries do every 5 to 10 s, without the wait.
  const beats = timers.mock.calls.filter(([, ms]) => ms >= 5000 && ms <= 10_000)

  for (const [round, jumpMs] of [0, 0, -2, -2, -2, 3, 0, 0].map((h) => h * HOUR_MS).entries()) {
    vi.spyOn(Date, 'now').mockImplementation(() => realNow() + jumpMs)
    for (const [beat] of beats) beat()
    await near.dht.put(`name${round}`, 'record')
    // With its own copy refused, the node can only have the record from the other.
    near.dhtRules.timeOf.mockImplementationOnce(() => {
      throw new Error('refused')
    })
    expect(await near.dht.get(`name${round}`)).toBe('record')
  }
  expect(link.isOpen).toBe(true)
})

test('an item from the future holds up no other, and its throttle does not grow', async () => {
  const { a, ca } = await federation('a')
  const x = await rogue(ca)
  const link = await x.link(a)
  const { peers } = a.services.federation
  let elapsedMs = 0
  const conduct = new Conduct(() => elapsedMs)
  vi.spyOn(peers, 'conductOf').mockReturnValue(conduct)
  const early = await x.rating({ iat: Math.floor(Date.now() / 1000) + 600 })
  for (const round of [1, 2, 3]) {
    x.offer(link, [early, await x.rating()])
    await expect.poll(() => [ratingsAt(a), conduct.offences]).toEqual([round, round])
    elapsedMs += 5000
    expect(conduct.isThrottled).toBe(false)
  }
})

function realNow() {
  return Math.round(performance.timeOrigin + performance.now())
}
