/**
 * How long a change at one process takes to show at two others of the same domain. Each is a process
 * of its own, on one PostgreSQL server that syncs to disk. Run with `npm run bench:cluster`.
 */
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { initSibling } from '../../node/care/sibling-folder.js'
import { initNode } from '../../node/index.js'
import { PostgresServer } from '../support/postgres.js'
import { following, sipRequest } from '../support/sip.js'
import { PORTS, percentile, start } from './measured-node.js'

const PROCESSES = 3
const ROUNDS = 30
const CALLS_PER_SECOND = 1000
const TARGET_MS = 2000
const GIVE_UP_MS = 20_000

const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const server = await new PostgresServer(true).create()
const children = []

async function serve(dir: string, store: string) {
  const { child } = start('serve', '--dir', dir, '--store', store, '--log-level', 'error', ...PORTS)
  children.push(child)
  const { http, sip } = JSON.parse((await once(createInterface(child.stdout), 'line'))[0])
  const headers = {
    authorization: `Bearer ${readFileSync(join(dir, 'admin.token'), 'utf8').trim()}`,
  }
  const api = async (method: string, path: string, body?: unknown) => {
    const reply = await fetch(http + path, { method, headers, body: JSON.stringify(body) })
    if (!reply.ok) throw new Error(await reply.text())
    return path === '/metrics' ? reply.text() : reply.json()
  }
  return Object.assign(api, { sip })
}

async function cpuSecondsOf(api): Promise<number> {
  return Number(/^vouchline_process_cpu_seconds_total (.*)/m.exec(await api('GET', '/metrics'))[1])
}

/** Sends INVITEs from new numbers until it is stopped, which gives how many were answered. */
function callsTo(address: string) {
  const socket = createSocket('udp4')
  const startMs = performance.now()
  let [sent, answered] = [0, 0]
  const waiting = new Map<string, string>()
  const callIdIn = (message: string) => /^Call-ID: (.*)/m.exec(message)[1]
  const send = (message: string) => socket.send(message, Number(address.split(':')[1]), '127.0.0.1')
  socket.on('message', (reply) => {
    const callId = callIdIn(reply.toString())
    if (!waiting.has(callId)) return
    send(following(waiting.get(callId), 'ACK'))
    waiting.delete(callId)
    answered++
  })
  const timer = setInterval(() => {
    for (; sent < ((performance.now() - startMs) * CALLS_PER_SECOND) / 1000; sent++) {
      const headers = { From: `<sip:+1415${2_000_000 + sent * 7}@carrier.example>;tag=1` }
      const uri = `sip:+1202555${`${sent % 1000}`.padStart(4, '0')}@a.example`
      const invite = sipRequest({ uri, headers })
      waiting.set(callIdIn(invite), invite)
      send(invite)
    }
  }, 5)
  return () => {
    clearInterval(timer)
    socket.close()
    return { sent, answered }
  }
}

/** By a real call, since other requests first wait for the database. */
const names = (check: string) => async (api, call) =>
  (await api('POST', '/v1/screen', call)).reasons.some((reason) => reason.check === check)

/** For each kind of change: what leads up to it, the change, and how to tell that it shows. */
const CHANGES = {
  'a list entry': {
    make: (api, { from }) => api('PUT', `/v1/lists/domain/block/${from}`, {}),
    shows: names('list'),
  },
  'a rule': {
    make: (api, { to }) =>
      api('PUT', `/v1/rules/${to}/all`, { on: 'inbound', when: 'true', then: 'reject' }),
    shows: names('rule'),
  },
  'a report': {
    prepare: (api, call) => api('POST', '/v1/screen', call),
    make: (api, _, { id }) => api('POST', '/v1/reports', { id, spam: true }),
    shows: names('own-report'),
  },
  'an emergency mark, written behind': {
    make: (api, { to }) => api('POST', '/v1/outbound', { from: to, to: '911' }),
    shows: names('emergency'),
  },
  'a verdict, to an event': {
    make: (api, call) => api('POST', '/v1/screen', { ...call, callId: call.from }),
    shows: async (api, { from }) =>
      (await api('POST', '/v1/events', { callId: from, type: 'answered' })).known,
  },
}

async function until(isSeen: () => Promise<boolean>) {
  for (const endMs = performance.now() + GIVE_UP_MS; !(await isSeen()); await sleep(2)) {
    if (performance.now() > endMs) throw new Error('the change never showed')
  }
}

try {
  const store = await server.database()
  const like = join(root, '0')
  await initNode({ dir: like, domain: 'a.example', numbers: ['+1202555'] })
  const all = [await serve(like, store)]
  for (let n = 1; n < PROCESSES; n++) {
    await initSibling({ dir: join(root, `${n}`), like })
    all.push(await serve(join(root, `${n}`), store))
  }
  for (const api of all)
    await until(async () => (await api('GET', '/v1/processes')).processes.length === PROCESSES)

  console.log(
    `${PROCESSES} processes, ${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`,
  )
  let serial = 1000
  async function measure(what: string, { prepare, make, shows }, pauseMs = 0) {
    const times: number[] = []
    for (let round = 0; round < ROUNDS; round++) {
      const source = all[round % PROCESSES]
      const call = { from: `+1303555${++serial}`, to: `+1202555${serial}` }
      const prepared = await prepare?.(source, call)
      if (await shows(source, call)) throw new Error(`${what} shows before it is made`)
      await sleep(pauseMs)
      const startMs = performance.now()
      await make(source, call, prepared)
      await Promise.all(
        all.filter((api) => api !== source).map((api) => until(() => shows(api, call))),
      )
      times.push(Math.round(performance.now() - startMs))
    }
    times.sort((one, other) => one - other)
    const verdict = times.at(-1) < TARGET_MS ? 'met' : 'MISSED'
    console.log(
      `${what}: median ${percentile(times, 0.5)} ms, worst ${times.at(-1)} ms of ${ROUNDS} (target ${TARGET_MS} ms: ${verdict})`,
    )
  }
  for (const [what, change] of Object.entries(CHANGES)) await measure(what, change)

  const before = await Promise.all(all.map(cpuSecondsOf))
  const stop = callsTo(all[0].sip)
  let calls: ReturnType<typeof stop>
  try {
    await measure(
      `a list entry, at ${CALLS_PER_SECOND} calls a second`,
      CHANGES['a list entry'],
      500,
    )
  } finally {
    calls = stop()
  }
  const [taker, sibling] = (await Promise.all(all.map(cpuSecondsOf))).map((seconds, n) =>
    Math.round((1e6 * (seconds - before[n])) / calls.sent),
  )
  console.log(
    `CPU for each of ${calls.sent} calls (${calls.answered} answered): ${taker} µs where it is screened, ${sibling} µs at a sibling`,
  )
} finally {
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')))
  await server.remove()
  rmSync(root, { recursive: true, force: true })
}
