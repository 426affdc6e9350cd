/**
 * Thirty node processes on loopback, all joined through the first. Run on Linux with
 * `npm run bench:federation`; `-- --nodes 8` changes the size.
 */
import { mkdtempSync, rmSync } from 'node:fs'
import { cpus, loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { until } from '../../examples/demo/stage.js'
import { createAuthority, initNode } from '../../node/index.js'
import { sum } from '../../node/runtime/sum.js'
import { spreadOf } from '../support/quantiles.js'
import { BenchMember, compactedBytes } from './federation-member.js'

const ROUNDS = 7
const REST_MS = 30_000
const BULK = 100
/** The `p2p.maxPeers` of the second part, under which most members are no neighbours. */
const FEW_PEERS = 2

const { values } = parseArgs({ options: { nodes: { type: 'string', default: '30' } } })
const count = Number(values.nodes)
if (!(count >= 8 && count <= 60)) throw new Error('--nodes must be from 8 to 60')

const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const ca = await createAuthority({ dir: join(root, 'ca'), name: 'Benchmark' })
const members = Array.from({ length: count }, (_, index) => new BenchMember(root, index))
const [seed, ...joiners] = members
let callers = 0

const newCaller = () => `+1303${5_000_000 + callers++}`
const ofEach = (read, among = members) => Promise.all(among.map(read))
const mean = (figures: number[]) => sum(figures) / figures.length
const linksOf = (member) => member.metric('peers_connected')
const isRated = (from) => async (member) =>
  (await member.api('GET', `/v1/reputation/${from}`)).unverified.support > 0

function show(what: string, figures: number[], unit = '') {
  const { least, median, most } = spreadOf(figures)
  console.log(`${what}: median ${median}${unit}, from ${least} to ${most} in ${figures.length}`)
}

/** Until the last one shows the effect. They are asked in turn, so that asking slows them little. */
async function spreadMs(cause, isSeen, among = members) {
  const startMs = performance.now()
  await cause()
  for (const member of among) await until(() => isSeen(member))
  return performance.now() - startMs
}

async function ratingTimes(among = members) {
  const times = []
  for (let round = 0; round < ROUNDS; round++) {
    const [from, source] = [newCaller(), among[round % among.length]]
    const others = among.filter((member) => member !== source)
    times.push(await spreadMs(await source.report(from), isRated(from), others))
  }
  return times
}

async function revocationTimes() {
  const times = []
  for (let round = 0; round < ROUNDS; round++) {
    const domain = `expelled${round}.example`
    await ca.issue((await initNode({ dir: join(root, domain), domain })).pem, { class: 'open' })
    const { crl } = await ca.revoke({ domain })
    const hasList = async (member) =>
      (await member.api('GET', '/v1/status')).crl.number === crl.number
    times.push(await spreadMs(() => seed.api('PUT', '/v1/crl', crl.pem), hasList))
  }
  return times
}

/** What the average member uses during some work, in bytes of peer messages and in CPU. */
async function costOf(work: () => Promise<unknown>) {
  const bytes = async () => mean(await ofEach((member) => member.metric('peer_bytes_total')))
  const cpuMs = () => mean(members.map((member) => member.cpuMs))
  const before = { bytes: await bytes(), cpuMs: cpuMs() }
  await work()
  return { cpuMs: cpuMs() - before.cpuMs, bytes: (await bytes()) - before.bytes }
}

/** Reports by each member in turn but the last, far enough apart to travel alone. */
async function bulk() {
  let from: string
  for (let index = 0; index < BULK; index++) {
    from = newCaller()
    await (await members[index % (count - 1)].report(from))()
    await sleep(100)
  }
  await spreadMs(() => undefined, isRated(from))
}

/** The time of a call whose headers were lost, which only its home can verify; none if it did not. */
async function originMs(home, callee) {
  const call = { from: home.number, to: callee.number }
  await home.api('POST', '/v1/outbound', call)
  const startMs = performance.now()
  const { identity, reasons } = await callee.api('POST', '/v1/screen', call)
  if (identity === 'verified') return [performance.now() - startMs]
  const why = reasons.find(({ check }) => check === 'origin')?.detail
  const [{ lastError }] = (await callee.api('GET', `/v1/domains/${home.domain}`)).nodes
  console.log(`a call was ${identity}: ${why} (${lastError})`)
  return []
}

async function withAllLinked() {
  for (const member of members) await until(async () => (await linksOf(member)) === count - 1)
  console.log(`with default settings, each node has ${count - 1} links`)
  show('a rating reaches all', await ratingTimes(), ' ms')
  show('a revocation reaches all', await revocationTimes(), ' ms')
  const resting = await costOf(() => sleep(REST_MS))
  const perSecond = (figure) => (figure / (REST_MS / 1000)).toFixed(1)
  console.log(
    `at rest, a second: ${perSecond(resting.bytes)} bytes, ${perSecond(resting.cpuMs)} ms of CPU`,
  )
  const startMs = performance.now()
  const busy = await costOf(bulk)
  const rests = (performance.now() - startMs) / REST_MS
  const each = (what) => ((busy[what] - resting[what] * rests) / BULK).toFixed(1)
  console.log(`each rating costs a node ${each('bytes')} bytes and ${each('cpuMs')} ms of CPU`)
  const memory = await ofEach((member) => member.metric('process_resident_memory_bytes'))
  show(
    'memory',
    memory.map((bytes) => bytes / 2 ** 20),
    ' MB',
  )
}

async function withFewLinks() {
  await ofEach((member) => member.limitPeers(FEW_PEERS))
  await sleep(20_000)
  show(`with p2p.maxPeers ${FEW_PEERS}, links`, await ofEach(linksOf))
  show('a rating reaches all', await ratingTimes(), ' ms')
  const [first, again] = [[], []]
  for (const callee of joiners) {
    const linked = [callee.domain, ...(await callee.linked())]
    const home = members.find(({ domain }) => !linked.includes(domain))
    // The seed is asked by nearly all, and closes only links that have gone unused this long.
    await sleep(1000)
    first.push(...(await originMs(home, callee)))
    again.push(...(await originMs(home, callee)))
  }
  show('an origin check with no link', first, ' ms')
  show('the next one', again, ' ms')
  show('links after that', await ofEach(linksOf))
}

async function withSomeFrozen() {
  const frozen = members.slice(0, Math.floor(count / 3))
  const living = members.slice(frozen.length)
  const names = frozen.map(({ domain }) => domain)
  const isRid = async (member) => !(await member.linked()).some((each) => names.includes(each))
  for (const member of frozen) member.signal('SIGSTOP')
  await sleep(60_000)
  if ((await ofEach(isRid, living)).includes(false)) throw new Error('a frozen peer kept its link')
  show(
    `a minute after ${frozen.length} froze, a rating reaches the rest`,
    await ratingTimes(living),
    ' ms',
  )
  const thaw = () => ofEach((member) => member.signal('SIGCONT'), frozen)
  const thawMs = await spreadMs(thaw, isRated(`+1303${5_000_000 + callers - 1}`), frozen)
  console.log(`thawed, they have the last of those ratings after ${Math.round(thawMs)} ms`)
}

try {
  console.log(
    `${count} processes, ${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0]}`,
  )
  for (const member of members) await member.certify(ca)
  await seed.start([])
  for (let next = 0; next < joiners.length; next += 4)
    await ofEach((member) => member.start([seed.endpoints.p2p]), joiners.slice(next, next + 4))
  await withAllLinked()
  await withFewLinks()
  await withSomeFrozen()
  await ofEach((member) => member.stop())
  const stored = await compactedBytes(members.at(-1).dir)
  console.log(`on disk: ${stored} bytes with ${count} members and ${callers} ratings`)
} finally {
  await ofEach((member) => member.stop())
  rmSync(root, { recursive: true, force: true })
}
