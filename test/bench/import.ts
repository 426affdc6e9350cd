/**
 * Imports 100,000 and then a million numbers into a running node, which screens calls meanwhile.
 * Node and command are processes of their own. Run with `npm run bench:import`; add `-- csv` for
 * a table with names.
 */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { initNode } from '../../node/index.js'
import { callerOf, describeLatencies, isRunning, start, startServing } from './measured-node.js'

const SIZES = [100_000, 1_000_000]
const TARGET_MB = 512
const IS_CSV = process.argv[2] === 'csv'

const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))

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
  const node = startServing(dir)
  try {
    const callWhile = await callerOf(node, dir)
    const startMs = performance.now()
    const command = start('list', 'import', '--dir', dir, '--list', 'block', file)
    const output = text(command.child.stdout)
    const latencies = await callWhile(() => isRunning(command))
    const seconds = (performance.now() - startMs) / 1000
    const { imported } = JSON.parse(await output)
    if (imported !== count) throw new Error(`${imported} of ${count} numbers were imported`)
    node.child.kill()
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
    const verdict = nodeMb < TARGET_MB ? 'met' : 'MISSED'
    console.log(`${count} numbers in ${seconds.toFixed(1)} s`)
    console.log(
      `  peak RSS: node ${nodeMb} MB (target ${TARGET_MB}: ${verdict}), command ${commandMb} MB`,
    )
    console.log(`  ${describeLatencies(latencies)}`)
    times.push(seconds)
  }
  console.log(`ten times the numbers take ${(times[1] / times[0]).toFixed(1)} times as long`)
} finally {
  rmSync(root, { recursive: true, force: true })
}
