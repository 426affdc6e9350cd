import { sum } from '../../../node/runtime/sum.js'
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import { spreadOf } from '../../support/quantiles.js'
import { World } from './world.js'

const DEADLINE_MS = 150
const RATINGS = 20

export interface Terms {
  domains: number
  /** Of the domains, how many join during the run. */
  joiners: number
  maxPeers: number
  /** The share that vanishes at the end, the seed among them. */
  leaving: number
  seed: number
}

/** A federation's life, in phases. `onPhase` gets the figures of each as it ends. */
export async function simulate(terms: Terms, onPhase: (name: string, figures: object) => void) {
  const world = new World(terms.seed, terms.maxPeers)
  await world.populate(terms.domains - terms.joiners, terms.joiners)
  const everyone = world.members
  onPhase('joining', await joining(world, terms.joiners))
  const resting = await rest(world)
  onPhase('resting', resting)
  onPhase('ratings', await ratings(world, resting.bytesPerDay))
  onPhase('queries', await queries(world))
  onPhase('crowd', await crowd(world, terms.maxPeers))
  onPhase('leaving', await leaving(world, terms.leaving))
  onPhase('throughout', {
    mostLinks: Math.max(...everyone.map(({ peakLinks }) => peakLinks)),
    mostConnections: Math.max(...everyone.map(({ host }) => host.peakConnections)),
    faults: [...new Set(world.faults)],
  })
}

async function joining(world: World, count: number) {
  const { members, clock } = world
  const joiners = members.slice(members.length - count)
  await world.start(members.slice(0, members.length - count), 10 * SECOND_MS)
  await clock.run(10 * SECOND_MS)
  const knowsAll = ({ federation }) => federation.directory.addresses.size === members.length
  await world.start(joiners, 5 * SECOND_MS)
  const startMs = clock.nowMs
  await clock.runUntil(() => members.every(knowsAll), 5 * MINUTE_MS)
  const settledMs = clock.nowMs - startMs
  const joinerBytes = spreadOf(joiners.map(({ host }) => host.bytes))
  await clock.run(20 * SECOND_MS)
  return {
    uninformed: members.filter((member) => !knowsAll(member)).length,
    settledMs,
    joinerBytes,
    mostLinksAtSeed: members[0].peakLinks,
    storedBytesPerMember: Math.round(members[0].store.bytes / members.length),
  }
}

async function rest(world: World) {
  const { members, clock } = world
  const used = meter(members)
  await clock.run(MINUTE_MS)
  const { bytes, frames, handshakes } = used()
  return {
    links: spreadOf(members.map(linkCount)),
    linksAtSeed: linkCount(members[0]),
    bytesPerDay: Math.round((bytes * DAY_MS) / MINUTE_MS),
    framesPerDay: Math.round((frames * DAY_MS) / MINUTE_MS),
    handshakesPerMinute: Number(handshakes.toFixed(2)),
  }
}

async function ratings(world: World, restingBytesPerDay: number) {
  const { members, clock } = world
  const [used, startMs, stored] = [meter(members), clock.nowMs, members[0].store.bytes]
  const times = await spread(world, RATINGS)
  const resting = (restingBytesPerDay * (clock.nowMs - startMs)) / DAY_MS
  return {
    ...times,
    bytesPerRating: Math.round((used().bytes - resting) / RATINGS),
    storedBytesPerRating: Math.round((members[0].store.bytes - stored) / RATINGS),
  }
}

/** One rating at a time, so that none shares a message with another. */
async function spread(world: World, count: number) {
  const { members, clock, random } = world
  let arrivals: number[] = []
  const note = () => arrivals.push(clock.nowMs)
  for (const { federation } of members) federation.replica.on('stored', note)
  const [toHalf, toAll] = [[], []]
  let missed = 0
  for (let round = 0; round < count; round++) {
    const startMs = clock.nowMs
    arrivals = []
    await world.rate(random.pick(members))
    await clock.runUntil(() => arrivals.length >= members.length, 10 * SECOND_MS)
    missed += members.length - arrivals.length
    toHalf.push(arrivals[arrivals.length >> 1] - startMs)
    toAll.push(arrivals.at(-1) - startMs)
  }
  await clock.run(200)
  for (const { federation } of members) federation.replica.off('stored', note)
  return { missed, toHalfMs: spreadOf(toHalf), toAllMs: spreadOf(toAll) }
}

/** Each member asks one other at random, and then the same one again. */
async function queries(world: World) {
  const { members, random } = world
  const pairs = members.map((asker) => [
    asker,
    random.pick(members.filter((each) => each !== asker)),
  ])
  return { first: await askAll(world, pairs, 5), again: await askAll(world, pairs, 5) }
}

/** Every member asks the seed, as if it were a large carrier: 48 a second by default. */
async function crowd(world: World, maxPeers: number) {
  const [home, ...others] = world.members
  const pairs = others.map((asker) => [asker, home])
  const answers = await askAll(world, pairs, others.length / (0.75 * maxPeers))
  return { ...answers, linksThere: linkCount(home) }
}

async function leaving(world: World, share: number) {
  const { clock, random } = world
  const staying = Math.round(world.members.length * (1 - share))
  world.vanish(world.members[0])
  while (world.members.length > staying) world.vanish(random.pick(world.members))
  await clock.run(2 * MINUTE_MS)
  const { members } = world
  return {
    staying,
    connected: connectedTo(members),
    links: spreadOf(members.map(linkCount)),
    ...(await spread(world, RATINGS / 4)),
  }
}

async function askAll(world: World, pairs, withinSeconds: number) {
  const { clock } = world
  const asking = pairs.map(async ([asker, home], index) => {
    await clock.sleep((index / pairs.length) * withinSeconds * SECOND_MS)
    return world.ask(asker, home)
  })
  let results: (number | undefined)[]
  void Promise.all(asking).then((all) => {
    results = all
  })
  await clock.runUntil(() => results !== undefined, (withinSeconds + 20) * SECOND_MS)
  const times = results.filter((each) => each !== undefined)
  const inTime = times.filter((each) => each <= DEADLINE_MS).length
  return { asked: pairs.length, answered: times.length, inTime, ms: spreadOf(times) }
}

/** How many can be reached from the first, over the links that are open. */
function connectedTo(members) {
  const byId = new Map(members.map((member) => [member.peerId, member]))
  const reached = new Set([members[0]])
  for (const { federation } of reached) {
    for (const { id } of federation.peers.all()) if (byId.has(id)) reached.add(byId.get(id))
  }
  return reached.size
}

function linkCount({ federation }) {
  return federation.peers.all().length
}

/** Gives what the average member has used since. */
function meter(members) {
  const mean = (what: string) => sum(members.map(({ host }) => host[what])) / members.length
  const before = { bytes: mean('bytes'), frames: mean('frames'), handshakes: mean('handshakes') }
  return () =>
    Object.fromEntries(Object.entries(before).map(([what, was]) => [what, mean(what) - was]))
}
