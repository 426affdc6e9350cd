// Times the solver, and how late the event loop's timers run while it works and while it is idle.
import { randomBytes } from 'node:crypto'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { pino } from 'pino'
import { Solver } from '../../node/stages/solver.js'
import { puzzleFor } from '../../protocol/puzzle.js'

const ROUNDS = 30
const solver = new Solver({ log: pino() })

async function lateness(work: () => Promise<unknown>) {
  const delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  await work()
  delays.disable()
  return `event loop p99 ${(delays.percentile(99) / 1e6).toFixed(1)} ms`
}

console.log(`idle: ${await lateness(() => sleep(2000))}`)
for (const work of [16, 18, 20]) {
  const times: number[] = []
  const loop = await lateness(async () => {
    while (times.length < ROUNDS) {
      const start = performance.now()
      const solving = await solver.solve(puzzleFor(randomBytes(36), work), 'caller', 30_000)
      if ('unsolved' in solving) throw new Error(solving.unsolved)
      times.push(Math.round(performance.now() - start))
    }
  })
  times.sort((one, other) => one - other)
  console.log(`${work} bits: median ${times[ROUNDS / 2]} ms, worst ${times.at(-1)} ms, ${loop}`)
}
