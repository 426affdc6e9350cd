import { Counter, Histogram, type Registry } from 'prom-client'
import { ACTIONS, type Action } from '../../protocol/verdict.js'

/** One bound is the default deadline, so that the share of late calls is exact. */
const BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1]
const DIRECTIONS = ['inbound', 'outbound'] as const
export type Direction = (typeof DIRECTIONS)[number]

class Tally {
  readonly byAction = ACTIONS.map(() => 0)
  /** The last is for the calls beyond every bound. */
  readonly byBucket = [...BUCKETS, Infinity].map(() => 0)
  seconds = 0
}

/**
 * The two series that every call moves. They are plain numbers until a scrape, since prom-client
 * checks and hashes the labels at each step. All start at 0, or rate() would miss their first call.
 */
export class VerdictCounts {
  readonly #inbound = new Tally()
  readonly #outbound = new Tally()

  constructor(prefix: string, registry: Registry) {
    const verdicts = new Counter({
      name: `${prefix}verdicts_total`,
      help: 'Calls screened',
      labelNames: ['direction', 'action'],
      registers: [registry],
      collect: (): void => {
        verdicts.reset()
        for (const direction of DIRECTIONS) {
          for (const [place, action] of ACTIONS.entries())
            verdicts.inc({ direction, action }, this.#of(direction).byAction[place])
        }
      },
    })
    const about = {
      name: `${prefix}screening_duration_seconds`,
      help: 'Time from a call to its verdict',
    }
    // A Histogram takes only single observations, so this one answers with values of its own.
    const get = async (): Promise<object> => ({
      ...about,
      type: 'histogram',
      aggregator: 'sum',
      values: DIRECTIONS.flatMap((direction) => this.#histogram(about.name, direction)),
    })
    Object.assign(new Histogram({ ...about, registers: [registry] }), {
      get,
      getForPromString: get,
    })
  }

  note(direction: Direction, action: Action, seconds: number): void {
    const tally = this.#of(direction)
    const place = ACTIONS.indexOf(action)
    let bucket = 0
    while (bucket < BUCKETS.length && seconds > (BUCKETS[bucket] ?? 0)) bucket++
    tally.byAction[place] = (tally.byAction[place] ?? 0) + 1
    tally.byBucket[bucket] = (tally.byBucket[bucket] ?? 0) + 1
    tally.seconds += seconds
  }

  #of(direction: Direction): Tally {
    return direction === 'inbound' ? this.#inbound : this.#outbound
  }

  #histogram(name: string, direction: Direction): object[] {
    const { byBucket, seconds } = this.#of(direction)
    let count = 0
    const buckets = byBucket.map((calls, place) => {
      count += calls
      const labels = { le: BUCKETS[place] ?? '+Inf', direction }
      return { metricName: `${name}_bucket`, labels, value: count }
    })
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels: { direction }, value: seconds },
      { metricName: `${name}_count`, labels: { direction }, value: count },
    ]
  }
}
