// Finds how many calls a second a node screens through each door, offers it three times as many,
// and then a quarter. OVERLOAD sets another multiple.
// Arguments: the seconds of overload, and the doors (udp, tcp, http).
import { once } from 'node:events'
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { initNode } from '../../node/setup/init.js'
import { describeLatencies, startServing } from './measured-node.js'
import { DOORS, type Door, loadOn, type Tally } from './offered-load.js'

const [seconds = '20', ...chosen] = process.argv.slice(2)
const OVERLOAD = Number(process.env.OVERLOAD ?? 3)
const SECONDS = { warming: 3, capacity: 4, overload: Number(seconds), recovery: 1 }
/** Enough to keep the node busy, and too few to make any of them late. */
const WAITING = 64
const CROWD = 600
const DEADLINE_MS = 150

function describe({ offered, screened, shed, refused, waitsMs }: Tally, span: number): string {
  const share = (count: number) => `${((100 * count) / offered).toFixed(2)}%`
  const late = waitsMs.filter((ms) => ms > DEADLINE_MS).length
  return (
    `${Math.round(offered / span)} a second: ${share(screened)} screened, ${share(shed)} shed, ` +
    `${share(refused)} refused, ${share(offered - waitsMs.length)} unanswered, ${share(late)} late\n` +
    `              ${describeLatencies(waitsMs.sort((one, other) => one - other))}`
  )
}

/** When the first span began in which every call was screened in time. */
async function recovery(load: Awaited<ReturnType<typeof loadOn>>, rate: number): Promise<number> {
  for (let spans = 0; spans < 30; spans++) {
    const startMs = performance.now()
    const { offered, screened, waitsMs } = await load.atRate(rate, SECONDS.recovery)
    if (screened === offered && waitsMs.every((ms) => ms <= DEADLINE_MS)) return startMs
  }
  throw new Error('the node did not recover')
}

async function measure(door: Door, dir: string): Promise<void> {
  await initNode({ dir, domain: 'b.example', numbers: ['+1202555'] })
  const node = startServing(dir)
  try {
    const endpoints = JSON.parse((await once(createInterface(node.child.stdout), 'line'))[0])
    const token = readFileSync(join(dir, 'admin.token'), 'utf8').trim()
    const headers = { authorization: `Bearer ${token}` }
    const metric = async (name: string) => {
      const text = await (await fetch(`${endpoints.http}/metrics`, { headers })).text()
      return Number(new RegExp(`^vouchline_${name} (.*)`, 'm').exec(text)[1])
    }
    const megabytes = async () =>
      Math.round((await metric('process_resident_memory_bytes')) / 2 ** 20)
    const load = await loadOn(door, endpoints, token)
    const saturate = async (span: number, waiting: number) => {
      const startSeconds = await metric('process_cpu_seconds_total')
      const endMs = performance.now() + span * 1000
      const tally = await load.waiting(waiting, () => performance.now() > endMs)
      return { ...tally, cpuUs: 1e6 * ((await metric('process_cpu_seconds_total')) - startSeconds) }
    }
    await saturate(SECONDS.warming, WAITING)
    const { screened, shed, cpuUs } = await saturate(SECONDS.capacity, WAITING)
    const screenedUs = cpuUs / screened
    const capacity = screened / SECONDS.capacity
    console.log(door)
    console.log(
      `  capacity    ${Math.round(capacity)} a second at ${screenedUs.toFixed(0)} µs of CPU each, ${shed} shed`,
    )

    const memory = [await megabytes()]
    const sampling = setInterval(async () => memory.push(await megabytes()), SECONDS.overload * 210)
    const endMs = performance.now() + SECONDS.overload * 1000
    const overloaded = await load.atRate(OVERLOAD * capacity, SECONDS.overload, 500)
    clearInterval(sampling)
    const recoveredMs = await recovery(load, capacity / 4)
    console.log(`  overload    ${describe(overloaded, SECONDS.overload)}`)
    const reached = overloaded.offered / SECONDS.overload / capacity
    if (reached < 0.97 * OVERLOAD) {
      console.log(
        `              only ${reached.toFixed(1)} times the capacity could be offered, and the times include this program's own delay`,
      )
    }
    console.log(`  recovered   ${((recoveredMs - endMs) / 1000).toFixed(1)} s after the load ended`)
    console.log(`  memory      ${memory.join(', ')} MB, before and during the overload`)

    // With so short a deadline nearly every call is late, which shows what shedding one costs.
    appendFileSync(join(dir, 'vouchline.yaml'), '\nscreening: { deadlineMs: 1 }\n')
    await fetch(`${endpoints.http}/v1/reload`, { method: 'POST', headers })
    await saturate(SECONDS.warming, CROWD)
    const shedding = await saturate(SECONDS.capacity, CROWD)
    const shedUs = (shedding.cpuUs - shedding.screened * screenedUs) / shedding.shed
    const ratio = (shedUs / screenedUs).toFixed(2)
    console.log(`  a shed call ${shedUs.toFixed(0)} µs of CPU, ${ratio} of a screened one`)
    load.close()
  } finally {
    node.child.kill()
    await node.peakMb
  }
}

for (const door of DOORS.filter((each) => chosen.length === 0 || chosen.includes(each))) {
  const scratch = mkdtempSync(join(tmpdir(), 'vouchline-'))
  await measure(door, join(scratch, 'node')).finally(() => rmSync(scratch, { recursive: true }))
}
