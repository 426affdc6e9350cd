import type { Logger } from 'pino'
import type { Metrics } from './metrics.js'

/** What every service takes from the outside world, so that tests can supply their own. */
export interface Environment {
  /** Unix milliseconds. */
  now: () => number
  random: (bytes: number) => Buffer
  log: Logger
  metrics: Metrics
}
