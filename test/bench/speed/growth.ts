import { BenchNode, inParallel } from './bench-node.js'
import { cpuUs, memoryMb } from './programs.js'
import type { Run } from './run.js'
import { GENTLE_RATE } from './sipp-load.js'
import { type BenchCall, LIST_ENTRIES, Strangers, subscriberAt } from './traffic.js'

const CALLERS = 50_000
const RATINGS = 5000
const CALLS_PER_SIPP = 100_000
const MEMORY = { callers: 5_000_000, steps: 20, mostMb: 512, mostGrowth: 0.1 }

/** The node beside itself. Every other call is from a known caller, so the history is read. */
export async function scale(run: Run): Promise<void> {
  const nodes = [await withHistory(run, 1), await withHistory(run, 10)]
  const [small, large] = await run.sideBySide(
    ...nodes.map(({ node, nextCalls }) =>
      node.taking((count) => ({ calls: nextCalls(count), rate: GENTLE_RATE })),
    ),
  )
  for (const [index, { results }] of [small, large].entries()) {
    const { node, holdings, rated } = nodes[index]
    await node.confirmScreening()
    const actions = await node.confirmLog(
      results,
      ({ reasons }, { caller }) =>
        rated.has(caller) === reasons.some(({ check }) => check === 'reputation'),
    )
    const ofRated = results.filter(({ call }) => rated.has(call.caller)).length
    run.note(`${holdings}; logged ${actions}; ${ofRated} from rated callers`)
  }
  run.note(`${GENTLE_RATE} calls a second, every other one a caller's second`)
  run.compare(['ten times', large.cpuUs], ['once', small.cpuUs], 1.3)
}

async function withHistory(run: Run, times: number) {
  const node = await BenchNode.start(run, { name: `node-${times}` })
  const entries = await node.fillLists(times * run.scaled(LIST_ENTRIES))
  const strangers = new Strangers()
  const callers = times * run.scaled(CALLERS)
  const known: string[] = []
  const rated = new Set<string>()
  for (let placed = 0; placed < callers; placed += CALLS_PER_SIPP) {
    const calls = strangers.next(Math.min(CALLS_PER_SIPP, callers - placed))
    const answers = await node.place({ calls, isUnpaced: true })
    const passed = answers.filter(({ call }) => !call.isBlocked)
    const share = RATINGS / CALLERS
    await inParallel(passed.slice(0, Math.ceil(share * calls.length)), async ({ id, call }) => {
      const { counted } = await node.api('POST', '/v1/reports', { id, spam: true })
      if (!counted) throw new Error(`the report on ${call.caller} was not counted`)
      rated.add(call.caller)
    })
    for (const { call } of passed) known.push(call.caller)
  }

  let returning = 0
  const knownCall = (): BenchCall => ({
    // A prime step goes through old and recent callers alike, which no cache can foresee.
    caller: known[(++returning * 1_000_003) % known.length],
    callee: subscriberAt(returning),
  })
  const nextCalls = (count: number): BenchCall[] =>
    Array.from({ length: count }, (_, index) => (index % 2 ? knownCall() : strangers.next(1)[0]))
  const holdings = `${entries} list entries, ${callers} callers, ${rated.size} ratings`
  return { node, nextCalls, holdings, rated }
}

/** Calls come as fast as the node answers them, so it holds more of them than at the usual rate. */
export async function memory(run: Run): Promise<void> {
  const node = await BenchNode.start(run)
  run.note(`${await node.fillLists(run.scaled(LIST_ENTRIES))} list entries`)
  const strangers = new Strangers()
  const perStep = run.scaled(MEMORY.callers / MEMORY.steps)
  const residentMb: number[] = []
  for (let step = 1; step <= MEMORY.steps; step++) {
    const [startMs, startUs] = [performance.now(), cpuUs(node.program)]
    await node.place({ calls: strangers.next(perStep), isUnpaced: true })
    residentMb.push(memoryMb(node.program).now)
    const rate = Math.round((1000 * perStep) / (performance.now() - startMs))
    const eachUs = Math.round((cpuUs(node.program) - startUs) / perStep)
    const heapMb = Math.round((await node.metric('process_heap_bytes')) / 2 ** 20)
    const held = `${Math.round(residentMb.at(-1))} MB resident, ${heapMb} MB heap`
    run.note(`${step * perStep} callers: ${held}; ${rate} calls a second, ${eachUs} µs each`)
  }
  await node.confirmScreening()

  const { peak } = memoryMb(node.program)
  const { mostMb, mostGrowth, steps } = MEMORY
  run.judge(`peak resident size ${Math.round(peak)} MB`, `under ${mostMb} MB`, peak < mostMb)
  // The first quarter fills the call log and the caches.
  const quarter = (nth: number) => residentMb.slice(((nth - 1) * steps) / 4, (nth * steps) / 4)
  const [early, late] = [Math.max(...quarter(2)), Math.max(...quarter(4))]
  run.judge(
    `at most ${Math.round(early)} MB in the second quarter, ${Math.round(late)} MB in the last`,
    `flat, taken as within ${100 * mostGrowth}%`,
    late <= early * (1 + mostGrowth),
  )
}
