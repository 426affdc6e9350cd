/**
 * Replays 100,000 and 1,000,000 simulated records with the built command, one after the other, and
 * compares their time and memory. The larger file is the same month at ten times the size: ten
 * times the subscribers, callers and calls.
 */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { table } from '../../cli/output.js'
import { initNode } from '../../node/setup/init.js'

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const SMALL = Number(process.env.RECORDS ?? 100_000)
const MONTH_MS = 28 * 86_400_000
const LIMITS = { megabytes: 1000, ratio: 13 }
const REPORT_USAGE = `data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))`

/** A third of the calls come from a number that never calls again, which is the worst for memory. */
async function writeRecords(path: string, count: number) {
  let state = 20261221
  const random = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return state / 2 ** 32
  }
  const pick = (among: number) => Math.floor(random() * among)
  const subscribers = count / 25
  const own = (n: number) => `+1202${5_000_000 + n}`
  const file = createWriteStream(path)
  file.write('time,caller,callee,source,status,duration,ended_by,report\n')
  for (let n = 0; n < count; n++) {
    // Switches write a record when its call ends, so the file is a little out of order.
    const time = new Date(Date.UTC(2026, 2) + (n / count) * MONTH_MS - pick(300_000)).toISOString()
    const [kind, subscriber, trunk] = [random(), pick(subscribers), `192.0.2.${1 + pick(4)}`]
    const friend = `+1303${2_000_000 + subscriber * 5 + pick(5)}`
    const isSpam = kind < 0.45
    const parties =
      kind < 0.33
        ? [`+1415${2_000_000 + n}`, own(subscriber), trunk]
        : isSpam
          ? [`+1212${2_000_000 + pick(count / 2000)}`, own(subscriber), trunk]
          : kind < 0.8
            ? [friend, own(subscriber), trunk]
            : [own(subscriber), friend, '']
    const outcome =
      random() < 0.35
        ? [isSpam && random() < 0.2 ? 'not-found' : 'no-answer', 0, '', '']
        : [
            'answered',
            1 + pick(isSpam ? 20 : 400),
            'callee',
            isSpam && random() < 0.15 ? 'spam' : '',
          ]
    if (!file.write(`${[time, ...parties, ...outcome].join()}\n`)) await once(file, 'drain')
  }
  await once(file.end(), 'close')
}

async function measure(dir: string, count: number) {
  const file = join(dir, `${count}.csv`)
  await writeRecords(file, count)
  const startMs = performance.now()
  const args = [
    '--import',
    REPORT_USAGE,
    MAIN,
    'replay',
    '--dir',
    join(dir, 'node'),
    '--json',
    file,
  ]
  const child = spawn(process.execPath, args)
  let lines = 0
  child.stdout.on('data', (chunk) => {
    lines += chunk.toString().split('\n').length - 1
  })
  const [errors, [code]] = await Promise.all([text(child.stderr), once(child, 'close')])
  if (code !== 0 || lines !== count) throw new Error(`${lines} of ${count} replayed: ${errors}`)
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(errors)
  const seconds = (performance.now() - startMs) / 1000
  return {
    count,
    seconds,
    cpu: (userCPUTime + systemCPUTime) / 1e6,
    megabytes: (maxRSS * 1024) / 1e6,
  }
}

const dir = mkdtempSync(join(tmpdir(), 'vouchline-'))
try {
  await initNode({ dir: join(dir, 'node'), domain: 'a.example', numbers: ['+12025'] })
  const [small, large] = [await measure(dir, SMALL), await measure(dir, 10 * SMALL)]
  const rows = [small, large].map(({ count, seconds, cpu, megabytes }) => [
    count,
    seconds.toFixed(1),
    cpu.toFixed(1),
    megabytes.toFixed(0),
  ])
  const [ratio, cpuRatio] = [large.seconds / small.seconds, large.cpu / small.cpu]
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}`)
  console.log(table([['RECORDS', 'SECONDS', 'CPU SECONDS', 'PEAK MB'], ...rows]).join('\n'))
  console.log(
    `Ten times the records took ${ratio.toFixed(1)} times the time and ${cpuRatio.toFixed(1)} times the CPU.`,
  )
  if (large.megabytes >= LIMITS.megabytes || cpuRatio > LIMITS.ratio) process.exitCode = 1
} finally {
  rmSync(dir, { recursive: true, force: true })
}
