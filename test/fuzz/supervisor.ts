import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export interface Plan {
  /** The URL of a module of targets. */
  table: string
  /** The same seed gives the same cases. */
  seed: number
  /** The starts of the names of the targets to run. Empty for all. */
  only: string[]
  /** For each target. Larger sizes get fewer pumps. */
  mutations: number
  pumps: number
  /** Off in tests, whose result must not depend on a clock. */
  measuresGrowth: boolean
  /** One case that takes this long is a hang. */
  hangMs: number
  /** A file to feed to the targets as it is. */
  input?: string
}

export interface Job extends Plan {
  /** Holds the case that is running. */
  currentFile: string
  done: string[]
}

export interface Finding {
  kind: 'crash' | 'hang' | 'growth' | 'slow refusal'
  detail: string
  input: Buffer
}

export interface Outcome {
  name: string
  cases: number
  findings: Finding[]
  /** The pump that cost the most, in microseconds of CPU. */
  worst?: { bytes: number; cost: number; shape: string }
}

const HEAP_MB = 1024

export const moduleOf = (name: string) => new URL(`${name}.ts`, import.meta.url).href

export const isWanted = (name: string, { only }: Plan) =>
  only.length === 0 || only.some((start) => name.startsWith(start))

/** A case as the worker leaves it in the file: its serial number, its length and its bytes. */
export function stamp(serial: number, input: Buffer) {
  return Buffer.concat([Buffer.from(Uint32Array.of(serial, input.length).buffer), input])
}

/** Runs a plan. After a hang or an abort, a new worker goes on with the next target. */
export async function supervise(plan: Plan, onOutcome = (_: Outcome) => {}) {
  const dir = mkdtempSync(join(tmpdir(), 'vouchline-fuzz-'))
  const outcomes: Outcome[] = []
  const add = (outcome: Outcome) => {
    outcomes.push(outcome)
    onOutcome(outcome)
  }
  try {
    for (;;) {
      const done = outcomes.map(({ name }) => name)
      const fatal = await work({ ...plan, currentFile: join(dir, 'case'), done }, add)
      if (fatal) add(fatal.outcome)
      if (!fatal || fatal.isLast) return outcomes
    }
  } finally {
    rmSync(dir, { recursive: true, force: true })
  }
}

/** Gives the outcome of the target that ended the worker, if one did. */
async function work(job: Job, add: (outcome: Outcome) => void) {
  writeFileSync(job.currentFile, stamp(0, Buffer.alloc(0)))
  const worker = fork(new URL(moduleOf('worker')), [JSON.stringify(job)], {
    // One thread, so that the collector's and the compiler's helpers add nothing to a case's CPU time.
    execArgv: [
      ...['--import', 'tsx', `--max-old-space-size=${HEAP_MB}`],
      ...(job.measuresGrowth ? ['--single-threaded'] : []),
    ],

    serialization: 'advanced',
  })
  let running: string | undefined
  let isHung = false
  let last = { serial: 0, sinceMs: performance.now() }
  let isLast = false
  worker.on('message', (message: { started?: string; isLast?: boolean; outcome?: Outcome }) => {
    const { started, outcome } = message
    running = started
    isLast = message.isLast
    last.sinceMs = performance.now()
    if (outcome) add(outcome)
  })
  const watch = setInterval(() => {
    const serial = readFileSync(job.currentFile).readUInt32LE(0)
    if (serial !== last.serial || !running) last = { serial, sinceMs: performance.now() }
    else if (performance.now() - last.sinceMs > job.hangMs) isHung = worker.kill('SIGKILL')
  }, 100)
  const [code, signal] = await once(worker, 'close').finally(() => clearInterval(watch))
  if (running === undefined) {
    if (code === 0) return undefined
    throw new Error(`the targets could not be loaded or closed: exit ${code ?? signal}`)
  }
  const stamped = readFileSync(job.currentFile)
  const input = stamped.subarray(8, 8 + stamped.readUInt32LE(4))
  const finding: Finding = isHung
    ? { kind: 'hang', detail: `no result after ${job.hangMs} ms`, input }
    : { kind: 'crash', detail: `the process ended with ${code ?? signal}`, input }
  return { outcome: { name: running, cases: 0, findings: [finding] }, isLast }
}
