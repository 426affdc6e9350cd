/**
 * Backs up a running node with a million simulated calls in its log, and erases one caller, while
 * it screens calls. Then restores it. Run with `npm run bench:backup`; add `-- N` for another size.
 */
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { initNode } from '../../node/index.js'
import { openServices } from '../../node/services.js'
import { NodeFolder } from '../../node/setup/folder.js'
import { callerOf, describeLatencies, isRunning, start, startServing } from './measured-node.js'

const CALLS = Number(process.argv[2] ?? 1_000_000)
const QUIET_MS = 10_000
const root = mkdtempSync(join(tmpdir(), 'vouchline-bench-'))
const [dir, file] = [join(root, 'node'), join(root, 'backup.tar.gz')]
const callerAt = (index: number): string => `+1303${2_000_000 + ((index * 7919) % 300_000)}`

async function fill(): Promise<void> {
  await initNode({ dir, domain: 'a.example', numbers: ['+1202555'] })
  const folder = new NodeFolder(dir)
  const services = await openServices(folder, await folder.settings())
  const { callLog, callReader, screener, store } = services
  const first = callReader.fromRequest({ from: callerAt(0), to: '2025550100' }, 'inbound')
  const model = callLog.get((await screener.screen(first)).id)
  const startMs = Date.now() - CALLS * 100
  for (let index = 1; index < CALLS; index++) {
    const timeMs = startMs + index * 100
    const parties = { caller: callerAt(index), callee: `+1202555${1000 + (index % 9000)}` }
    callLog.add({ ...model, ...parties, id: callLog.newId(timeMs), timeMs, callId: `c${index}` })
    if (index % 10_000 === 0) await store.commit()
  }
  await services.stop()
}

async function run(callWhile, ...args: string[]) {
  const startMs = performance.now()
  const command = start(...args)
  const output = text(command.child.stdout)
  const latencies = await callWhile?.(() => isRunning(command))
  const result = JSON.parse(await output)
  const seconds = ((performance.now() - startMs) / 1000).toFixed(1)
  console.log(`${args[0]}: ${seconds} s, peak RSS of the command ${await command.peakMb} MB`)
  if (latencies) console.log(`  ${describeLatencies(latencies)}`)
  return result
}

try {
  console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`)
  await fill()
  const node = startServing(dir)
  try {
    const callWhile = await callerOf(node, dir)
    // This waits until the node has loaded the call log's index.
    await run(undefined, 'calls', '--dir', dir)
    const endMs = performance.now() + QUIET_MS
    console.log(`at rest: ${describeLatencies(await callWhile(() => performance.now() < endMs))}`)
    const { records } = await run(callWhile, 'backup', '--dir', dir, file)
    console.log(`  ${records} records in ${(statSync(file).size / 2 ** 20).toFixed(0)} MiB`)
    const { erased } = await run(callWhile, 'person', 'erase', '--dir', dir, callerAt(5), '--yes')
    console.log(`  ${erased} records erased`)
  } finally {
    node.child.kill()
    console.log(`peak RSS of the node: ${await node.peakMb} MB`)
  }
  await run(undefined, 'restore', '--dir', join(root, 'copy'), file)
} finally {
  rmSync(root, { recursive: true, force: true })
}
