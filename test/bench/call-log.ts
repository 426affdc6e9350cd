/**
 * Stores a million calls as a release with no index would have, and starts a node on them in a
 * process of its own. Times each kind of search, and screening with and without searches going on.
 * Run with `npm run bench:calls`; add `-- 100000` for another number of calls.
 */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { cpus, loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { CallIndex } from '../../node/history/call-index/call-index.js'
import { CallLog } from '../../node/history/call-log.js'
import { initNode } from '../../node/index.js'
import { pooledRandom } from '../../node/runtime/random.js'
import { openLevelStore } from '../../node/store/level-store.js'
import { timeKey } from '../../node/store/store.js'
import { DAY_MS } from '../../protocol/time.js'
import { seeded } from '../simulation/random.js'
import { FREE_PORTS, MAIN } from '../support/command.js'

const COUNT = Number(process.argv[2] ?? 1_000_000)
const TARGET_MS = 200
const ROUNDS = 9
const SCREENED_PER_TURN = 250
const SPAN_MS = 6 * DAY_MS
/** Only the very oldest call has these, so a search for one goes through the whole log. */
const RARE = { caller: '+441632960999', callee: '+12025559999', source: 'old-trunk' }

const dir = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const random = pooledRandom()
const { below, chance, pick } = seeded(1)
const startMs = Date.now() - SPAN_MS
const stranger = () => `+1${2_000_000_000 + below(7_000_000_000)}`

/** Nine in ten callers call once, which is the index's hardest case. */
function callAt(place: number) {
  const timeMs = Math.floor(startMs + (SPAN_MS * place) / COUNT)
  const action = place === 0 ? 'voicemail' : pick(['allow', 'allow', 'allow', 'label', 'reject'])
  return {
    id: timeKey(timeMs) + random(10).toString('hex'),
    ...{ timeMs, action, score: below(100), identity: 'unverified', withheld: chance(0.02) },
    ...{ direction: 'inbound', method: 'INVITE', callId: random(16).toString('hex') },
    caller: chance(0.9) ? stranger() : `+1303555${1000 + below(1 + below(5000))}`,
    callee: `+1202555${1000 + below(4000)}`,
    source: `192.0.2.${below(40)}`,
    reasons: [{ check: 'stranger', points: 20, detail: 'the caller is on no list' }],
    ...(place === 0 && RARE),
  }
}

async function storeWithoutIndex() {
  const store = await openLevelStore(join(dir, 'store'), console.error)
  const calls = store.table('calls')
  for (let place = 0; place < COUNT; place++) {
    const call = callAt(place)
    calls.put(call.id, call)
    if (place % 10_000 === 0) await store.commit()
  }
  await store.close()
}

async function withLog(folder: string, keepCalls: number, work) {
  const store = await openLevelStore(folder, console.error)
  const log = new CallLog(store, { calls: { keepDays: 7, keepCalls } }, { now: Date.now })
  return work(log, store).finally(() => store.close())
}

/** In µs for each call: the CPU of the whole process, with the store's threads. */
async function costs(log: CallLog, store) {
  const calls = Array.from({ length: 100_000 }, (_, place) => callAt(place))
  const cpuOf = async (work) => {
    const before = process.cpuUsage()
    await work()
    await store.commit()
    const { user, system } = process.cpuUsage(before)
    return (user + system) / calls.length
  }
  await log.load()
  const adding = await cpuOf(async () => {
    for (const [place, call] of calls.entries()) {
      log.add(call)
      if (place % 400 === 0) await store.commit()
    }
  })
  return { adding, dropping: await cpuOf(() => log.sweep()) }
}

async function printCosts() {
  const { add } = CallIndex.prototype
  const runs = { indexed: [], bare: [] }
  for (const kind of ['bare', 'indexed', 'bare', 'indexed', 'bare', 'indexed']) {
    CallIndex.prototype.add = kind === 'indexed' ? add : () => undefined
    runs[kind].push(await withLog(mkdtempSync(join(dir, 'costs-')), 1000, costs))
  }
  const best = (kind: string, step: string) =>
    Math.min(...runs[kind].map((run) => run[step])).toFixed(1)
  console.log(
    `CPU to log a call: ${best('indexed', 'adding')} µs, and ${best('bare', 'adding')} µs with no index`,
  )
  console.log(`CPU to drop a call: ${best('indexed', 'dropping')} µs`)
}

async function printMemory(log: CallLog) {
  setFlagsFromString('--expose-gc')
  const used = async () => {
    for (let pass = 0; pass < 2; pass++) await sleep(100, runInNewContext('gc')())
    return process.memoryUsage().heapUsed + process.memoryUsage().external
  }
  const before = await used()
  await log.load()
  console.log(`the index takes ${Math.round(((await used()) - before) / 2 ** 20)} MB`)
  log.stop()
}

async function withNode(work) {
  const args = [MAIN, 'serve', '--dir', dir, '--json', '--log-level', 'error', ...FREE_PORTS]
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] })
  const exited = once(child, 'exit')
  try {
    const { http } = JSON.parse((await once(createInterface(child.stdout), 'line'))[0])
    const admin = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
    const ask = async (path: string, token = admin, body?: object) => {
      const sentMs = performance.now()
      const reply = await fetch(http + path, {
        headers: { authorization: `Bearer ${token}` },
        ...(body && { method: 'POST', body: JSON.stringify(body) }),
      })
      const result = await reply.json()
      if (!reply.ok) throw new Error(`${path}: ${result.detail}`)
      return { result, ms: performance.now() - sentMs }
    }
    await work(ask, child.pid)
  } finally {
    child.kill()
    await exited
  }
}

function spread(times: number[]) {
  const at = (share: number) =>
    times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1].toFixed(1)
  return `median ${at(0.5)} ms, p99 ${at(0.99)} ms, worst ${at(1)} ms`
}

async function screenWhile(ask, goesOn: (count: number) => boolean) {
  const times: number[] = []
  while (goesOn(times.length)) {
    times.push((await ask(`/v1/screen?from=${stranger()}&to=2025550100`)).ms)
    await sleep(2)
  }
  return times
}

async function whileLoading(what: string, ask) {
  let seconds: number | undefined
  const loading = ask('/v1/calls?limit=1').then(({ ms }) => (seconds = ms / 1000))
  const times = await screenWhile(ask, () => seconds === undefined)
  console.log(
    `${what} takes ${(await loading).toFixed(1)} s; screening meanwhile: ${spread(times)}`,
  )
}

/** The three loads take turns, so that whatever else the machine does hits them alike. */
async function compareScreening(ask, cases) {
  const loads = [
    { name: 'with no search', searches: 0, times: [] },
    { name: 'with a search about each second', searches: 1, times: [] },
    { name: 'with searches back to back', searches: Infinity, times: [] },
  ]
  await screenWhile(ask, (count) => count < 4 * SCREENED_PER_TURN)
  for (let turn = 0; turn < cases.length; turn++) {
    for (const { searches, times } of loads) {
      let isScreening = true
      const searching = (async () => {
        for (let done = 0; isScreening && done < searches; done++) {
          const [, path, , bearer] = cases[(turn + done) % cases.length]
          await ask(path, bearer)
        }
      })()
      times.push(...(await screenWhile(ask, (count) => count < SCREENED_PER_TURN)))
      isScreening = false
      await searching
    }
  }
  for (const { name, times } of loads) console.log(`screening ${name}: ${spread(times)}`)
}

async function searches(ask, pid: number) {
  await whileLoading('loading the index', ask)
  const request = { role: 'subscriber', subscriber: RARE.callee }
  const { token } = (await ask('/v1/tokens', undefined, request)).result
  const day = (days: number) => new Date(startMs + days * DAY_MS).toISOString()
  const cases: [name: string, path: string, found: number, token?: string][] = [
    ['newest', '/v1/calls', 50],
    ['caller', `/v1/calls?from=${RARE.caller}`, 1],
    ['callee', `/v1/calls?to=${RARE.callee}`, 1],
    ["a subscriber's own", '/v1/calls', 1, token],
    ['action', '/v1/calls?action=voicemail', 1],
    ['source', `/v1/calls?source=${RARE.source}`, 1],
    ['time', `/v1/calls?since=${day(0.5)}&until=${day(1)}`, 50],
    ['part of a number', '/v1/calls?search=441632960', 1],
    ['part, written nationally', '/v1/calls?search=01632%20960999', 1],
    ['part of a name', '/v1/calls?search=OLD-tr', 1],
    ['one digit, and an action', '/v1/calls?search=1&action=voicemail', 1],
    ['all common, none together', '/v1/calls?search=.2.2&source=192.0.2.1&action=allow', 0],
    ['overview of a day', '/v1/overview?period=24h', 10],
    ['overview of all', '/v1/overview?period=7d', 10],
  ]
  for (const [name, path, found, bearer] of cases) {
    const times: number[] = []
    for (let round = 0; round < ROUNDS; round++) {
      const { result, ms } = await ask(path, bearer)
      const { length } = result.calls ?? result.callers
      if (length !== found) throw new Error(`${name}: ${length} found, not ${found}`)
      times.push(ms)
    }
    times.sort((one, other) => one - other)
    const [median, worst] = [times[ROUNDS >> 1], times[ROUNDS - 1]]
    const verdict = worst < TARGET_MS ? '' : `  MISSED ${TARGET_MS} ms`
    console.log(
      `  ${name.padEnd(28)} median ${median.toFixed(0).padStart(4)} ms, worst ${worst.toFixed(0).padStart(4)} ms${verdict}`,
    )
  }

  await compareScreening(ask, cases)
  const [, kB] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))
  console.log(`the node's peak RSS: ${Math.round(Number(kB) / 1024)} MB`)
}

try {
  console.log(
    `${COUNT} simulated calls; ${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`,
  )
  await initNode({ dir, domain: 'a.example', numbers: ['+1202555'], country: 'US' })
  // So that the calls screened here do not push the oldest one out.
  process.env.VOUCHLINE_CALLS_KEEP_CALLS = String(2 * COUNT)
  await storeWithoutIndex()
  await withNode((ask) => whileLoading('indexing an old store', ask))
  await withNode(searches)
  await withLog(join(dir, 'store'), COUNT, printMemory)
  await printCosts()
  console.log(`load average at the end: ${loadavg()[0].toFixed(1)}`)
} finally {
  rmSync(dir, { recursive: true, force: true })
}
