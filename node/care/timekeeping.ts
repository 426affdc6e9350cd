import { DAY_MS, HOUR_MS, isoTime, SECOND_MS } from '../../protocol/time.js'
import type { SteadyClock } from '../runtime/clock.js'
import type { Environment } from '../runtime/environment.js'
import type { Store, Table } from '../store/store.js'

/** A shorter leap takes records only a little before their time. */
const LEAP_MS = DAY_MS
/** For an operator to notice a wrong date. */
const PAUSE_MS = DAY_MS
const KEY = 'sweeps'

interface LastSweep {
  timeMs: number
  pausedUntilMs?: number | undefined
}

/** Tells the operator of a clock that jumps, and keeps a wrong date from emptying the store. */
export class Timekeeping {
  readonly #last: Table<LastSweep>
  #hasWarned = false

  /** With no `clock`, the node was handed one, which is taken at its word. */
  constructor(
    store: Store,
    private readonly env: Environment,
    private readonly clock: SteadyClock | undefined,
  ) {
    this.#last = store.table('timekeeping')
  }

  start(onNewTime: (byMs: number) => void): void {
    const { clock, env } = this
    env.metrics.gauge(
      'clock_disagreement_seconds',
      "How far the system's clock is ahead of the node's",
      () => (clock?.disagreementMs ?? 0) / SECOND_MS,
    )
    if (!clock) return
    clock.onJump = (byMs, isFollowed) => {
      env.log.warn(isFollowed ? `the node follows ${jumpOf(byMs)}` : holding(byMs))
      if (isFollowed) onNewTime(byMs)
    }
  }

  warning(): string | undefined {
    const byMs = this.clock?.disagreementMs
    return byMs ? holding(byMs) : undefined
  }

  /** The last date is stored, since a node may also be started under a wrong one. */
  mayDropByAge(): boolean {
    if (!this.clock) return true
    const nowMs = this.env.now()
    const last = this.#last.get(KEY)
    const hasLeapt = last !== undefined && nowMs - last.timeMs > LEAP_MS
    const untilMs = hasLeapt ? nowMs + PAUSE_MS : (last?.pausedUntilMs ?? 0)
    // A pause that ends later than it could was begun under the wrong date.
    const isPaused = nowMs < untilMs && untilMs <= nowMs + PAUSE_MS + HOUR_MS
    if (!last || Math.abs(nowMs - last.timeMs) > HOUR_MS) {
      this.#last.put(KEY, { timeMs: nowMs, pausedUntilMs: isPaused ? untilMs : undefined })
    }
    if (hasLeapt && !this.#hasWarned) {
      this.#hasWarned = true
      const why = `the date has leapt from ${isoTime(last.timeMs)} to ${isoTime(nowMs)}`
      this.env.log.warn(`${why}; in case that is wrong, no old record is dropped for a day`)
    }
    return !isPaused
  }
}

function jumpOf(byMs: number): string {
  const seconds = Math.round(Math.abs(byMs) / SECOND_MS)
  return `a jump of the system's clock by ${seconds} s ${byMs > 0 ? 'forward' : 'back'}`
}

function holding(byMs: number): string {
  return `the node keeps its own time for an hour after ${jumpOf(byMs)}; set the clock right, or restart the node if it is right now`
}
