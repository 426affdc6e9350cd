/**
 * Moves a node with 200,000 simulated list entries to a PostgreSQL server of its own, starts a
 * second process on it, and times writes, their spread and an outage. Run with
 * `npm run bench:postgres`; add `-- N` for another size.
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { NodeClient } from '../../node/client.js'
import { initNode } from '../../node/index.js'
import { PostgresServer } from '../support/postgres.js'
import { callerOf, describeLatencies, percentile, start, startServing } from './measured-node.js'

const ENTRIES = Number(process.argv[2] ?? 200_000)
const WRITES = 200
const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const dirs = [join(root, 'first'), join(root, 'second')]
const server = new PostgresServer(true)
const nodes: ReturnType<typeof start>[] = []

async function timed<T>(name: string, work: () => Promise<T>): Promise<T> {
  const startMs = performance.now()
  const result = await work()
  console.log(`${name}: ${((performance.now() - startMs) / 1000).toFixed(1)} s`)
  return result
}

const run = async (...args: string[]) => JSON.parse(await text(start(...args).child.stdout))

function serve(dir: string) {
  nodes.push(startServing(dir))
  return callerOf(nodes.at(-1), dir)
}

async function measureSpread(first: NodeClient, second: NodeClient) {
  const times = { acknowledged: [], 'in force at the other process': [] }
  for (let index = 0; index < WRITES; index++) {
    const from = `+1404555${1000 + index}`
    const startMs = performance.now()
    await first.request('PUT', `/v1/lists/domain/block/${from}`, { body: {} })
    times.acknowledged.push(performance.now() - startMs)
    const query = { from, to: '+12025550100' }
    while ((await second.request('GET', '/v1/screen', { query })).action !== 'reject');
    times['in force at the other process'].push(performance.now() - startMs)
  }
  for (const [name, all] of Object.entries(times)) {
    all.sort((one, other) => one - other)
    const [median, worst] = [0.5, 1].map((share) => percentile(all, share).toFixed(0))
    console.log(`a new entry is ${name}: median ${median} ms, worst ${worst} ms`)
  }
}

async function measureFreeze(callWhile) {
  const { http } = JSON.parse(readFileSync(join(dirs[0], 'endpoints.json'), 'utf8'))
  const until = async (status: number) => {
    while ((await fetch(`${http}/readyz`)).status !== status) await sleep(50)
  }
  const callFor = async (ms: number) => {
    const endMs = performance.now() + ms
    return describeLatencies(await callWhile(() => performance.now() < endMs))
  }
  console.log(`with the database up: ${await callFor(8000)}`)
  server.freeze()
  const [calls] = await Promise.all([callFor(8000), timed('not ready after', () => until(503))])
  console.log(`with it frozen: ${calls}`)
  server.thaw()
  await timed('ready again after', () => until(200))
}

try {
  console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`)
  const url = await (await server.create()).database()
  for (const dir of dirs) await initNode({ dir, domain: 'a.example', numbers: ['+1202555'] })
  const file = join(root, 'entries.txt')
  const numbers = Array.from({ length: ENTRIES }, (_, index) => `+1303${2_000_000 + index}`)
  writeFileSync(file, numbers.join('\n'))
  await run('list', 'import', '--dir', dirs[0], '--owner', 'domain', '--list', 'block', file)
  const { records } = await timed('store move', () => run('store', 'move', '--dir', dirs[0], url))
  console.log(`  ${records} records`)

  process.env.VOUCHLINE_STORE = url
  const callWhile = await timed('start of the moved node', () => serve(dirs[0]))
  await timed('first start of a second process', () => serve(dirs[1]))
  await measureSpread(await NodeClient.open(dirs[0]), await NodeClient.open(dirs[1]))
  await measureFreeze(callWhile)
} finally {
  for (const { child } of nodes) child.kill()
  console.log(
    `peak RSS: ${(await Promise.all(nodes.map(({ peakMb }) => peakMb))).join(' and ')} MB`,
  )
  await server.remove()
  rmSync(root, { recursive: true, force: true })
}
