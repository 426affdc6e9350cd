import { setTimeout as sleep } from 'node:timers/promises'
import { Rig } from '../../interop/support/processes.js'
import type { Program } from './programs.js'
import { CALLS_PER_SECOND } from './sipp-load.js'

const ROUNDS = 3
const ROUND_SECONDS = 10
const WARM_UP_SECONDS = 10
/** Long enough for the node to write what it has put off, and to forget its SIP transactions. */
const SETTLE_MS = 6000

/** One side of a comparison. */
export interface Side<Result> {
  /** The CPU that it has used so far. */
  cpuUs(): number
  /** Hears that the measurement begins. */
  begin?(): Promise<void>
  /** Does its work this many times. */
  work(count: number): Promise<Result[]>
}

export interface Measured<Result> {
  cpuUs: number
  results: Result[]
}

/** The processes and sizes of one row. */
export class Run {
  readonly rig = new Rig()
  readonly nodes: Program[] = []
  isMissed = false

  constructor(
    /** The share of the full size. */
    private readonly size: number,
    readonly nodeOptions: string[],
  ) {}

  scaled(count: number): number {
    return Math.ceil(count * this.size)
  }

  get method(): string {
    const [warmUp, round] = [this.#calls(WARM_UP_SECONDS), this.#calls(ROUND_SECONDS)]
    return (
      `${CALLS_PER_SECOND} calls a second, unless a row says otherwise. Each side gets ${warmUp} calls to warm up, then ` +
      `${ROUNDS} rounds of ${round} in turn with the other.\nCPU is user and system time of all ` +
      `threads and processes, until ${SETTLE_MS / 1000} s after the last round.`
    )
  }

  /** The sides take turns, so that a machine that changes its pace changes it for all. */
  async sideBySide<Result>(...sides: Side<Result>[]): Promise<Measured<Result>[]> {
    for (const { work } of sides) await work(this.#calls(WARM_UP_SECONDS))
    await sleep(Math.min(SETTLE_MS, this.scaled(SETTLE_MS)))
    for (const side of sides) await side.begin?.()
    const startsUs = sides.map((side) => side.cpuUs())
    const rounds = sides.map((): Result[][] => [])
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, { work }] of sides.entries())
        rounds[index].push(await work(this.#calls(ROUND_SECONDS)))
    }
    await sleep(SETTLE_MS)
    return sides.map((side, index) => {
      const results = rounds[index].flat()
      return { cpuUs: (side.cpuUs() - startsUs[index]) / results.length, results }
    })
  }

  note(line: string): void {
    console.log(`  ${line}`)
  }

  compare(ours: [string, number], theirs: [string, number], most: number): void {
    const figures = [ours, theirs].map(([name, us]) => `${name} ${us.toFixed(1)} µs`).join(', ')
    const ratio = ours[1] / theirs[1]
    this.judge(`${figures}: ratio ${ratio.toFixed(2)}`, `at most ${most}`, ratio <= most)
  }

  judge(figures: string, target: string, isMet: boolean): void {
    this.isMissed ||= !isMet
    this.note(`${figures} (target ${target}: ${isMet ? 'met' : 'MISSED'})`)
  }

  /** A node writes its profile only if it is asked to stop. */
  async close(): Promise<void> {
    for (const node of this.nodes) node.signal('SIGTERM')
    const ended = Promise.all(this.nodes.map((node) => node.ended))
    await Promise.race([ended, sleep(30_000, undefined, { ref: false })])
    await this.rig.close()
  }

  #calls(seconds: number): number {
    return this.scaled(seconds * CALLS_PER_SECOND)
  }
}
