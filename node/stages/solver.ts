import type { hash } from 'node:crypto'
import { type MessagePort, Worker } from 'node:worker_threads'
import { PUZZLE_PREFIX, type Puzzle } from '../../protocol/puzzle.js'
import { SECOND_MS } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'

const MOST_WAITING = 16
/** So that one subscriber's dialler cannot keep the others' calls from being solved for. */
const MOST_PER_CALLER = 2
const IDLE_MS = 10 * SECOND_MS

interface Task {
  prefix: string
  pre: Uint8Array
  image: Uint8Array
  work: number
  value: number
  /** On the process's monotonic clock, which all its threads share. */
  untilNs: bigint
}

type Found = Uint8Array | 'late' | 'none' | 'failed'
export type Solving = { solution: Puzzle } | { unsolved: string }

const WHY = {
  late: 'it took too long',
  none: 'it has no solution',
  failed: "an internal error, which is in the node's log",
}

/** Solves puzzles in turn on one thread of its own, which lives only while there is work. */
export class Solver {
  #worker: Worker | undefined
  #idle: NodeJS.Timeout | undefined
  /** In the order in which the thread answers. */
  readonly #waiting: { caller: string; finish: (found: Found) => void }[] = []

  constructor(private readonly env: Pick<Environment, 'log'>) {}

  /** `mostMs` includes the wait for a turn. */
  async solve(puzzle: Puzzle, caller: string, mostMs: number): Promise<Solving> {
    const own = this.#waiting.filter((each) => each.caller === caller)
    if (this.#waiting.length >= MOST_WAITING || own.length >= MOST_PER_CALLER)
      return { unsolved: 'too many puzzles are waiting' }
    clearTimeout(this.#idle)
    this.#worker ??= this.#spawn()
    this.#worker.ref()
    this.#worker.postMessage({
      ...puzzle,
      // A Buffer would take the whole pool that it was cut from along.
      pre: new Uint8Array(puzzle.pre),
      image: new Uint8Array(puzzle.image),
      prefix: PUZZLE_PREFIX,
      untilNs: process.hrtime.bigint() + BigInt(mostMs) * 1_000_000n,
    } satisfies Task)
    const found = await new Promise<Found>((finish) => this.#waiting.push({ caller, finish }))
    if (typeof found === 'string') return { unsolved: WHY[found] }
    return { solution: { ...puzzle, work: 0, pre: Buffer.from(found) } }
  }

  #spawn(): Worker {
    // From source text, so that it runs alike from the build, from a bundle and from TypeScript.
    const source = `(${search})(require('node:worker_threads').parentPort, require('node:crypto').hash)`
    const worker = new Worker(source, { eval: true, execArgv: [] })
    worker.on('message', (found: Found) => {
      this.#waiting.shift()?.finish(found)
      if (this.#waiting.length > 0) return
      worker.unref()
      this.#idle = setTimeout(() => this.#retire(worker), IDLE_MS).unref()
    })
    worker.on('error', (error) => {
      this.env.log.error({ err: error }, 'the puzzle solver failed')
      this.#retire(worker)
    })
    return worker
  }

  #retire(worker: Worker): void {
    if (this.#worker !== worker) return
    this.#worker = undefined
    for (const { finish } of this.#waiting.splice(0)) finish('failed')
    void worker.terminate()
  }
}

/** The thread's whole program. It can use nothing else of this file. */
function search(port: MessagePort, digest: typeof hash): void {
  port.on('message', ({ prefix, pre, image, work, value, untilNs }: Task) => {
    const input = Buffer.concat([Buffer.from(prefix), pre])
    const lowAt = input.length - 4
    const tries = 2 ** work
    const first = input.readUInt32BE(lowAt) - (input.readUInt32BE(lowAt) % tries)
    const wanted = Buffer.from(image).toString('hex')
    const tail = wanted.slice(wanted.length - (value >> 2))
    const mask = (1n << BigInt(value)) - 1n
    let found: Found = 'none'
    for (let step = 0; step < tries && found === 'none'; step++) {
      input.writeUInt32BE(first + step, lowAt)
      const got = digest('sha1', input)
      if (got.endsWith(tail) && ((BigInt(`0x${got}`) ^ BigInt(`0x${wanted}`)) & mask) === 0n)
        found = new Uint8Array(input.subarray(prefix.length))
      else if (step % 4096 === 0 && process.hrtime.bigint() > untilNs) found = 'late'
    }
    port.postMessage(found)
  })
}
