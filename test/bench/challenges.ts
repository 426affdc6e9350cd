// Screening latency on one node: idle, while it challenges many callers, and while it bridges them.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { cpus, loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { CALLEE, challenged } from '../support/challenged.js'
import { FREE_PORTS, MAIN, ROOT } from '../support/command.js'
import { Phone } from '../support/phone.js'

const CALLS = Number(process.env.CALLS ?? 100)
const SCREENED_PER_SECOND = 200
const DEADLINE_MS = 150
const SECONDS = 6
/** No sum begins earlier than this into a call. */
const SUM_FROM_SECONDS = 6

const dir = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
process.on('exit', () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }))
const vouchline = (...args: string[]) =>
  execFileSync(process.execPath, [MAIN, ...args, '--dir', dir])
vouchline('init', '--domain', 'b.example', '--numbers', '+1202555')
vouchline('policy', 'set', '--owner', CALLEE, '--bands', 'challenge=10')

function start(...args: string[]) {
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'ignore'] })
  process.on('exit', () => child.kill())
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  return { child, line: async () => (await lines.next()).value }
}

const node = start(MAIN, 'serve', '--dir', dir, '--json', ...FREE_PORTS)
const { http, sip } = JSON.parse(await node.line())
const loader = join(ROOT, 'test/bench/screening-load.ts')
const load = start('--import', 'tsx', loader, sip.split(':')[1], `${SCREENED_PER_SECOND}`)
await load.line()

const headers = { authorization: `Bearer ${readFileSync(join(dir, 'admin.token'), 'utf8').trim()}` }
async function metrics() {
  const text = await (await fetch(`${http}/metrics`, { headers })).text()
  return (name: string) => Number(text.split(`\nvouchline_${name} `)[1]?.split('\n')[0] ?? 0)
}

async function measure(phase: string) {
  const [before, startMs] = [await metrics(), performance.now()]
  load.child.stdin.write(`${SECONDS}\n`)
  const { latencies, unanswered } = JSON.parse(await load.line())
  const after = await metrics()
  const least = (name: string) => Math.min(before(name), after(name))
  const cpuSeconds = after('process_cpu_seconds_total') - before('process_cpu_seconds_total')
  latencies.sort((a, b) => a - b)
  const at = (share: number) =>
    Number(latencies[Math.ceil(share * latencies.length) - 1].toFixed(1))
  return {
    phase,
    ...{ challenges: least('challenges_running'), bridged: least('calls_bridged') },
    ...{ screened: latencies.length, 'median ms': at(0.5), 'p99 ms': at(0.99), 'max ms': at(1) },
    late: latencies.filter((ms) => ms > DEADLINE_MS).length + unanswered,
    'node CPU %': Math.round((100_000 * cpuSeconds) / (performance.now() - startMs)),
  }
}

await measure('warming up')
const rows = [await measure('idle')]
const phone = await new Phone().open()
const calls = await Promise.all(
  Array.from({ length: CALLS }, (_, index) => sleep(10 * index).then(() => challenged(phone, sip))),
)
const talking = Promise.all(
  calls.map(async (call, index) => {
    await sleep(1000 * (SUM_FROM_SECONDS + 2.5) + 10 * index)
    await call.media.press(await call.media.sum(8000 * SUM_FROM_SECONDS, 1000))
    await (await call.onward()).answer(8)
  }),
)
rows.push(await measure('challenging'))
await talking
rows.push(await measure('bridging'))

const passed = (await metrics())('challenges_total{result="passed"}')
await Promise.all(calls.map((call) => call.ask('BYE')))
console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`,
)
console.table(rows)
console.log(`${passed} of ${CALLS} callers heard the sum, keyed it and reached the callee`)
phone.close()
load.child.stdin.end()
node.child.kill()
await once(node.child, 'exit')
process.exitCode = passed === CALLS && rows.every(({ late }) => late === 0) ? 0 : 1
