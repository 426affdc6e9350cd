/**
 * Imports 100,000 and then a million numbers into a running node, which screens calls meanwhile.
 * Node and command are processes of their own. Run with `npm run bench:import`; add `-- csv` for
 * a table with names.
 */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { initNode } from '../../node/index.js'

const SIZES = [100_000, 1_000_000]
const TARGET_MB = 512
const CALL_GAP_MS = 10
const IS_CSV = process.argv[2] === 'csv'
const MAIN = new URL('../../dist/cli/main.js', import.meta.url).pathname
const PORTS = ['--http', '--sip', '--sip-outbound', '--p2p'].flatMap((flag) => [
  flag,
  '127.0.0.1:0',
])
/** Has a process write its own peak resident size, in kB, to descriptor 3 as it ends. */
const REPORT_PEAK = `data:text/javascript,import { writeSync } from 'node:fs'
;process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)))`

const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))

function start(...args: string[]) {
  const child = spawn(process.execPath, ['--import', REPORT_PEAK, MAIN, ...args, '--json'], {
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
  })
  return { child, peakMb: text(child.stdio[3]).then((kB) => Math.round(Number(kB) / 1024)) }
}

/** Different numbers in no order, since a sorted file is the store's easiest case. */
function writeNumbers(file: string, count: number): void {
  const rows = Array.from({ length: count }, (_, index) => {
    const number = 2_000_000_000 + ((index * 2_654_435_761) % 7_999_999_999)
    return IS_CSV ? `Caller ${index},${number}\n` : `+1${number}\n`
  })
  writeFileSync(file, (IS_CSV ? 'Name,Phone\n' : '') + rows.join(''))
}

async function measure(count: number) {
  const dir = join(root, `node-${count}`)
  const file = join(root, `numbers-${count}`)
  await initNode({ dir, domain: 'a.example', numbers: ['+1202555'] })
  const node = start('serve', '--dir', dir, '--log-level', 'error', ...PORTS)
  try {
    const { http } = JSON.parse((await once(createInterface(node.child.stdout), 'line'))[0])
    const token = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
    const callMs = async (): Promise<number> => {
      const startMs = performance.now()
      const reply = await fetch(`${http}/v1/screen?from=3035550142&to=2025550100`, {
        headers: { authorization: `Bearer ${token}` },
      })
      if (!(await reply.json()).action) throw new Error(`a call got status ${reply.status}`)
      return performance.now() - startMs
    }
    for (let warm = 0; warm < 50; warm++) await callMs()

    const startMs = performance.now()
    const command = start('list', 'import', '--dir', dir, '--list', 'block', file)
    const output = text(command.child.stdout)
    const latencies: number[] = []
    while (command.child.exitCode === null && command.child.signalCode === null) {
      latencies.push(await callMs())
      await sleep(CALL_GAP_MS)
    }
    const seconds = (performance.now() - startMs) / 1000
    const { imported } = JSON.parse(await output)
    if (imported !== count) throw new Error(`${imported} of ${count} numbers were imported`)
    node.child.kill()
    latencies.sort((one, other) => one - other)
    return { count, seconds, latencies, nodeMb: await node.peakMb, commandMb: await command.peakMb }
  } finally {
    node.child.kill()
    await node.peakMb
  }
}

try {
  for (const count of SIZES) writeNumbers(join(root, `numbers-${count}`), count)
  console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`)
  const times: number[] = []
  for (const count of SIZES) {
    const { seconds, latencies, nodeMb, commandMb } = await measure(count)
    const at = (share: number): string =>
      latencies[Math.ceil(share * latencies.length) - 1].toFixed(0)
    const verdict = nodeMb < TARGET_MB ? 'met' : 'MISSED'
    console.log(`${count} numbers in ${seconds.toFixed(1)} s`)
    console.log(
      `  peak RSS: node ${nodeMb} MB (target ${TARGET_MB}: ${verdict}), command ${commandMb} MB`,
    )
    console.log(
      `  ${latencies.length} calls: median ${at(0.5)} ms, p99 ${at(0.99)} ms, worst ${at(1)} ms`,
    )
    times.push(seconds)
  }
  console.log(`ten times the numbers take ${(times[1] / times[0]).toFixed(1)} times as long`)
} finally {
  rmSync(root, { recursive: true, force: true })
}
