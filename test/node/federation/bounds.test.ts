import { randomBytes } from 'node:crypto'
import { pino } from 'pino'
import { expect, test, vi } from 'vitest'
import { Admission } from '../../../node/federation/overlay/admission.js'
import { Attempts } from '../../../node/federation/overlay/attempts.js'
import { OnDemand } from '../../../node/federation/overlay/on-demand.js'
import { Peers } from '../../../node/federation/overlay/peers.js'
import { Ranking } from '../../../node/federation/overlay/ranking.js'
import { Chores } from '../../../node/runtime/chores.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { authority, federation, member, reason } from '../../support/nodes.js'
import { rogue } from '../../support/rogue.js'

const settings = { p2p: { maxPeers: 2 } }
const linksAt = (node) => node.services.federation.peers.all().filter(({ link }) => link.isOpen)

test('origin checks and referrals reach a member that is no neighbour, at the first call', async () => {
  const ca = await authority()
  const nodes = []
  for (const name of 'abcdef') {
    nodes.push(await member(name, { settings }))
    await nodes.at(-1).join(ca, nodes.slice(0, 1))
  }
  const directories = nodes.map((node) => node.services.federation.directory)
  await expect.poll(() => directories.every(({ addresses }) => addresses.size === 6)).toBe(true)
  const idOf = (node) => node.services.federation.membership.keys.peerId
  const chooses = (one, other) => one.services.federation.overlay.dialler.isChosen(idOf(other))
  // By rank, since a dialler's choice lags behind its directory.
  const willChoose = (one, other) =>
    new Ranking(one.services.federation.directory)
      .for(idOf(one))
      .slice(0, settings.p2p.maxPeers)
      .some(({ peerId }) => peerId === idOf(other))
  // Six nodes choose at most 12 of their 15 pairs.
  const [home, callee] = nodes
    .flatMap((one) => nodes.map((other) => [one, other]))
    .find(([one, other]) => one !== other && !willChoose(one, other) && !willChoose(other, one))
  await expect.poll(() => chooses(home, callee) || chooses(callee, home)).toBe(false)
  const part = async () => {
    callee.services.federation.peers.get(idOf(home))?.link.abort()
    await expect.poll(() => callee.connected()).not.toContain(home.domain)
  }

  await home.place(home.number(), callee.number())
  await part()
  const stripped = await callee.screen({ from: home.number() })
  expect(reason(stripped, 'origin').detail).toBe(`${home.domain} confirms that it placed this call`)

  await callee.list(callee.number(), 'allow', home.number())
  for (const friend of [callee.number(), '+13035550142'])
    await home.list(home.number(), 'allow', friend)
  await part()
  expect(reason(await callee.screen({ from: '+13035550142' }), 'referral').points).toBeLessThan(0)
})

test('dials of one node that overlap each get a connection of their own', async () => {
  const { a, ca } = await federation('a')
  const x = await rogue(ca)
  const links = await Promise.all([x.dial(a), x.dial(a), x.dial(a)])
  expect(new Set(links.map(({ connection }) => connection)).size).toBe(3)
  for (const link of links)
    expect(await link.request('hello', x.greeting, 10_000)).toHaveProperty('certificate')
})

test('a dial that ends after another has linked leaves that link, and its queries, alone', async () => {
  const { a, b } = await federation('ab')
  const { overlay, peers } = b.services.federation
  const { peerId } = a.services.federation.membership.keys
  const seed = { key: a.endpoints.p2p, addresses: [a.endpoints.p2p], role: 'seed' }
  const { attempts } = overlay.dialler.parts
  const greeted = vi.spyOn(Admission.prototype, 'greet')

  expect(await attempts.dial(seed)).toBe(peerId)
  expect(greeted).not.toHaveBeenCalled()
  expect(peers.get(peerId).link.isOpen).toBe(true)
})

test('a full node turns a link away, and makes room for a query by closing the idlest', async () => {
  const { a, ca } = await federation('a', () => ({ settings }))
  const late = await rogue(ca, 'late.example')
  const first = await late.link(a)
  first.abort()
  const links = []
  for (let index = 0; index < 6; index++)
    links.push(await (await rogue(ca, `x${index}.example`)).link(a))
  const hello = async (more) =>
    (await late.dial(a)).request('hello', { ...late.greeting, ...more }, 10_000)

  expect(await hello({})).toEqual({ refused: 'full' })
  expect(await a.metric('dropped_total', 'full')).toBe(1)
  for (const link of links.toSpliced(2, 1)) await link.request('crl', { after: 9 }, 10_000)
  await expect.poll(() => hello({ urgent: true }), { interval: 300 }).toHaveProperty('certificate')
  await links[2].ended
  expect(linksAt(a)).toHaveLength(6)
})

test('news goes to a peer that has never asked for quiet, as one of an earlier release', async () => {
  const { a, ca } = await federation('a')
  const heard = new Map()
  const peers = []
  for (let index = 0; index < 11; index++) {
    const x = await rogue(ca, `x${index}.example`)
    const link = await x.link(a)
    const answer = link.onMessage
    link.onMessage = (incoming) => {
      if (incoming.body?.ids?.some((id) => id.startsWith('r')) && incoming.method === 'news')
        heard.set(x.domain, (heard.get(x.domain) ?? 0) + 1)
      answer(incoming)
    }
    peers.push({ x, link })
  }
  const rankOf = ({ x }) => linksAt(a).find(({ domain }) => domain === x.domain).rank
  // The node wants news from the first eight itself, so the last three get it only by their wish.
  peers.sort((one, other) => (rankOf(one) < rankOf(other) ? -1 : 1))
  const [source, ...others] = peers
  const quiet = others.pop()
  const handled = ({ link }) => link.request('ping', {}, 10_000)
  for (const { link } of others) link.notify('news', { ids: [], crl: 0, behind: true })
  quiet.link.notify('news', { ids: [], crl: 0, quiet: true })
  await Promise.all(peers.map(handled))

  source.x.offer(source.link, [await source.x.rating()])
  await expect.poll(() => others.every(({ x }) => heard.has(x.domain))).toBe(true)
  await Promise.all(peers.map(handled))
  expect(heard.size).toBe(others.length)
  await a.report({ from: '+13035550143' })
  await expect.poll(() => heard.get(quiet.x.domain)).toBe(1)
})

test('queries neither wait for a member that has just failed, nor dial without limit', async () => {
  let nowMs = 0
  vi.spyOn(performance, 'now').mockImplementation(() => nowMs)
  const ids = Array.from({ length: 200 }, (_, index) => `peer${index}`)
  const addresses = ['/ip4/10.0.0.1/tcp/4470']
  const log = pino({ level: 'silent' })
  const connect = vi.fn(() => Promise.reject(new Error('no answer')))
  const parts = {
    settings: parseSettings('domain: a.example', ''),
    membership: { active: true, keys: { peerId: 'own' }, seeds: [] },
    directory: { addresses: new Map(ids.map((id) => [id, addresses])) },
    env: { log, random: randomBytes },
    peers: new Peers({ log }),
    chores: new Chores(log),
    connect,
  }
  const attempts = new Attempts(parts)
  const onDemand = new OnDemand({ ...parts, attempts })
  onDemand.start()

  // As a substitute it would not be tried again for minutes, which is too long for calls.
  await attempts.dial({ key: 'peer0', peerId: 'peer0', addresses, role: 'substitute' })
  expect([await onDemand.reach('peer0'), connect.mock.calls.length]).toEqual([undefined, 1])
  nowMs += 31_000
  expect([await onDemand.reach('peer0'), connect.mock.calls.length]).toEqual([undefined, 2])

  nowMs += 1000
  connect.mockClear()
  const waits = ids.slice(1).flatMap((id) => [onDemand.reach(id), onDemand.reach(id)])
  nowMs += 6000
  expect(new Set(await Promise.all(waits))).toEqual(new Set([undefined]))
  expect(connect).toHaveBeenCalledTimes(16)
})
