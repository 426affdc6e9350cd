import { performance } from 'node:perf_hooks'
import { Counter, Gauge, Registry } from 'prom-client'
import { SECOND_MS } from '../../protocol/time.js'
import type { Verdict } from '../../protocol/verdict.js'
import { type Direction, VerdictCounts } from './verdict-counts.js'

const PREFIX = 'vouchline_'
export class Metrics {
  readonly registry = new Registry()
  readonly unchecked = this.counter('unchecked_total', 'Checks that failed or ran late', ['check'])
  readonly dropped = this.counter('dropped_total', 'Input that was refused', ['door', 'reason'])
  readonly peerBytes = this.counter('peer_bytes_total', 'Peer message bytes', ['direction'])
  readonly #verdicts = new VerdictCounts(PREFIX, this.registry)
  #inboundCalls = 0
  /** Most checks abstain on most calls, so it is cheaper to count the calls on which they spoke. */
  readonly #spoken = new Map<string, { calls: number; lastCall: number }>()

  constructor() {
    this.#total('abstentions_total', 'Inbound calls on which a check had nothing to say', () =>
      [...this.#spoken].map(([check, { calls }]) => [this.#inboundCalls - calls, check]),
    )
    this.#watchProcess()
  }

  /** Names the checks whose abstentions are counted. */
  expectChecks(names: readonly string[]): void {
    for (const name of names) {
      if (!this.#spoken.has(name)) this.#spoken.set(name, { calls: 0, lastCall: 0 })
    }
  }

  noteVerdict(
    direction: Direction,
    { action, reasons }: Pick<Verdict, 'action' | 'reasons'>,
    elapsedMs: number,
  ): void {
    this.#verdicts.note(direction, action, elapsedMs / SECOND_MS)
    if (direction === 'outbound') return
    const call = ++this.#inboundCalls
    for (const { check } of reasons) {
      const spoken = this.#spoken.get(check)
      if (!spoken || spoken.lastCall === call) continue
      spoken.calls++
      spoken.lastCall = call
    }
  }

  /** Adds a figure that is read at each scrape, and left out while it is undefined. */
  gauge(name: string, help: string, read: () => number | undefined): void {
    new Gauge({
      name: PREFIX + name,
      help,
      registers: [this.registry],
      collect() {
        const value = read()
        if (value === undefined) this.remove()
        else this.set(value)
      },
    })
  }

  /** Labels must come from a small, fixed set: never an address. */
  counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.registry] })
  }

  /** A counter that is kept elsewhere, and read at each scrape. */
  #total(name: string, help: string, read: () => [value: number, check?: string][]): void {
    new Counter({
      name: PREFIX + name,
      help,
      labelNames: ['check'],
      registers: [this.registry],
      collect() {
        this.reset()
        for (const [value, check] of read()) this.inc(check ? { check } : {}, value)
      },
    })
  }

  /** prom-client's own set starts observers that never stop, which an embedded node would leak. */
  #watchProcess(): void {
    this.#total('process_cpu_seconds_total', 'Processor time used', () => {
      const { user, system } = process.cpuUsage()
      return [[(user + system) / 1e6]]
    })
    this.#total('event_loop_busy_seconds_total', 'Time in which the node was not idle', () => [
      [performance.eventLoopUtilization().active / SECOND_MS],
    ])
    this.gauge('process_resident_memory_bytes', 'Memory in use', () => process.memoryUsage.rss())
    this.gauge('process_heap_bytes', 'JavaScript heap in use', () => process.memoryUsage().heapUsed)
    this.gauge('process_start_time_seconds', 'When the process started', () =>
      Math.round(performance.timeOrigin / SECOND_MS),
    )
  }
}
