// Runs the targets in a process of its own, so that supervisor.ts outlives a hang or an abort.
import { openSync, readFileSync, writeSync } from 'node:fs'
import { crc32 } from 'node:zlib'
import { MOST_FRAME_BYTES } from '../../protocol/peer-messages.js'
import { seeded } from '../simulation/random.js'
import { cpuOf, SIZES, worstGrowth } from './growth.js'
import { mutated, raw } from './mutate.js'
import { describePump, pumped, pumpFrom } from './pump.js'
import { type Finding, isWanted, type Job, type Outcome, stamp } from './supervisor.js'
import { crashOf, type Table, type Target } from './target.js'

const job: Job = JSON.parse(process.argv[2])
const current = openSync(job.currentFile, 'r+')
const tell = (message: object) => new Promise((resolve) => process.send(message, resolve))
let serial = 0

async function fuzz(target: Target): Promise<Outcome> {
  // By name, so that a target gets the same cases alone as among the others.
  const random = seeded(crc32(target.name, job.seed))
  const seeds = target.seeds.map(raw)
  const findings = new Map<string, Finding>()
  const found = (kind: Finding['kind'], detail: string, input: Buffer, key = detail) => {
    const known = findings.get(key)
    if (!known || input.length < known.input.length) findings.set(key, { kind, detail, input })
  }
  let cases = 0
  async function meter(input: Buffer) {
    writeSync(current, stamp(++serial, input), 0, undefined, 0)
    cases++
    let crash: Error | undefined
    const cost = await cpuOf(async () => {
      crash = await crashOf(target, input)
    })
    const place = crash?.stack?.match(/^ +at .*/m)?.[0].trim()
    if (crash) found('crash', `${String(crash).slice(0, 300)} ${place}`, input, place)
    return cost
  }
  const times = <T>(count: number, make: () => T) =>
    Array.from({ length: Math.ceil(count * (target.effort ?? 1)) }, make)

  let worst: Outcome['worst']
  if (job.input !== undefined) {
    const input = readFileSync(job.input)
    worst = { bytes: input.length, cost: await meter(input), shape: 'the given input' }
  }
  for (const input of times(job.mutations, () => mutated(seeds, random))) await meter(input)
  const sizes = SIZES.filter((size) => size <= (target.mostBytes ?? MOST_FRAME_BYTES))
  const pumpsAt = (size: number) =>
    times(job.pumps * Math.sqrt(SIZES[0] / size), () => pumpFrom(seeds, random))
  if (job.measuresGrowth) {
    const { pump, size, cost, power } = await worstGrowth(pumpsAt, sizes, meter)
    worst = { bytes: size, cost, shape: describePump(pump) }
    const detail = `time grows as size^${power?.toFixed(1)} on ${worst.shape}`
    if (power) found('growth', detail, pumped(pump, size))
  } else {
    for (const pump of pumpsAt(SIZES[0])) await meter(pumped(pump, SIZES[0]))
  }
  return { name: target.name, cases, findings: [...findings.values()], worst }
}

const table: Table = await import(job.table)
process.on('disconnect', () => process.exit())
const left = table.targets.filter(({ name }) => isWanted(name, job) && !job.done.includes(name))
for (const target of left) {
  await tell({ started: target.name, isLast: target === left.at(-1) })
  await tell({ outcome: await fuzz(target) })
}
await table.close?.()
process.exit()
