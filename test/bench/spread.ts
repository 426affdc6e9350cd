/**
 * How long a rating and a revocation take to reach ten other nodes. Each node is a process of its
 * own on loopback. Run with `npm run bench:spread`.
 */
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { until } from '../../examples/demo/stage.js'
import { createAuthority, initNode } from '../../node/index.js'

const RECEIVERS = 10
const ROUNDS = 5
const TARGET_MS = 5000
const MAIN = new URL('../../dist/cli/main.js', import.meta.url).pathname
const PORTS = ['--http', '--sip', '--sip-outbound', '--p2p'].flatMap((flag) => [
  flag,
  '127.0.0.1:0',
])

const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const ca = await createAuthority({ dir: join(root, 'ca'), name: 'Benchmark' })
const children: ChildProcess[] = []

async function startMember(domain: string, peers: string[]) {
  const dir = join(root, domain)
  const { pem } = await ca.issue((await initNode({ dir, domain })).pem, { class: 'admission' })
  const child = spawn(
    process.execPath,
    [MAIN, 'serve', '--dir', dir, '--json', '--log-level', 'error', ...PORTS],
    {
      stdio: ['ignore', 'pipe', 'inherit'],
    },
  )
  children.push(child)
  const endpoints = JSON.parse((await once(createInterface(child.stdout), 'line'))[0])
  const headers = {
    authorization: `Bearer ${readFileSync(join(dir, 'admin.token'), 'utf8').trim()}`,
  }
  const api = async (method: string, path: string, body?: unknown) => {
    const text = typeof body === 'string' ? body : JSON.stringify(body)
    return (await fetch(endpoints.http + path, { method, headers, body: text })).json()
  }
  await api('POST', '/v1/join', { certificate: pem, peers })
  return { endpoints, api }
}

/** From the start of `cause` until the last receiver shows its effect. */
async function spreadMs(receivers, cause, isSeen) {
  const startMs = performance.now()
  await cause()
  await Promise.all(receivers.map((node) => until(() => isSeen(node))))
  return performance.now() - startMs
}

try {
  const source = await startMember('source.example', [])
  const receivers = []
  for (let n = 0; n < RECEIVERS; n++)
    receivers.push(await startMember(`d${n}.example`, [source.endpoints.p2p]))
  for (const node of receivers) {
    await until(
      async () =>
        (await node.api('GET', '/v1/peers')).peers.filter((peer) => peer.connected).length ===
        RECEIVERS,
    )
  }

  const times = { rating: [], revocation: [] }
  for (let round = 0; round < ROUNDS; round++) {
    const from = `+1303555010${round}`
    const { id } = await source.api('POST', '/v1/screen', { from, to: 'bob' })
    const report = () => source.api('POST', '/v1/reports', { id, spam: true })
    const isRated = async (node) =>
      (await node.api('GET', `/v1/reputation/${from}`)).unverified.support > 0
    times.rating.push(await spreadMs(receivers, report, isRated))

    const domain = `expelled${round}.example`
    await ca.issue((await initNode({ dir: join(root, domain), domain })).pem, { class: 'open' })
    const { crl } = await ca.revoke({ domain })
    const publish = () => source.api('PUT', '/v1/crl', crl.pem)
    const hasList = async (node) => (await node.api('GET', '/v1/status')).crl.number === crl.number
    times.revocation.push(await spreadMs(receivers, publish, hasList))
  }

  console.log(
    `${RECEIVERS + 1} processes, ${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`,
  )
  for (const [what, all] of Object.entries(times)) {
    const sorted = all.map(Math.round).sort((one, other) => one - other)
    const verdict = sorted.at(-1) < TARGET_MS ? 'met' : 'MISSED'
    console.log(
      `a ${what} reaches ${RECEIVERS} nodes: median ${sorted[ROUNDS >> 1]} ms, worst ${sorted.at(-1)} ms of ${ROUNDS} (target ${TARGET_MS} ms: ${verdict})`,
    )
  }
} finally {
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')))
  rmSync(root, { recursive: true, force: true })
}
