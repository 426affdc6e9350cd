import { performance } from 'node:perf_hooks'
import { Counter, Gauge, Histogram, Registry } from 'prom-client'
import { SECOND_MS } from '../../protocol/time.js'
import { ACTIONS, type Verdict } from '../../protocol/verdict.js'

const PREFIX = 'vouchline_'
/** One bound is the default deadline, so that the share of late calls is exact. */
const LATENCY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1]
const DIRECTIONS = ['inbound', 'outbound'] as const

export class Metrics {
  readonly registry = new Registry()
  readonly verdicts = this.counter('verdicts_total', 'Calls screened', ['direction', 'action'])
  readonly unchecked = this.counter('unchecked_total', 'Checks that failed or ran late', ['check'])
  readonly dropped = this.counter('dropped_total', 'Input that was refused', ['door', 'reason'])
  readonly peerBytes = this.counter('peer_bytes_total', 'Peer message bytes', ['direction'])
  readonly #latency = new Histogram({
    name: `${PREFIX}screening_duration_seconds`,
    help: 'Time from a call to its verdict',
    labelNames: ['direction'],
    buckets: LATENCY_BUCKETS,
    registers: [this.registry],
  })
  #inboundCalls = 0
  /** Most checks abstain on most calls, so it is cheaper to count the calls on which they spoke. */
  readonly #spoken = new Map<string, { calls: number; lastCall: number }>()

  constructor() {
    // A series that starts at 1 hides its first call from rate().
    for (const direction of DIRECTIONS) {
      this.#latency.zero({ direction })
      for (const action of ACTIONS) this.verdicts.inc({ direction, action }, 0)
    }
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
    direction: (typeof DIRECTIONS)[number],
    { action, reasons }: Pick<Verdict, 'action' | 'reasons'>,
    elapsedMs: number,
  ): void {
    this.verdicts.inc({ direction, action })
    this.#latency.observe({ direction }, elapsedMs / SECOND_MS)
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
