import type { Moment } from '../identity/received-call.js'
import type { Environment } from '../runtime/environment.js'
import type { Soon } from '../runtime/soon.js'
import { Deadline, DeadlineError } from './deadline.js'
import type { Gap } from './facts.js'

/** The work on one call: its moment, its deadline, and what could not be found out. */
export class Inquiry implements Moment {
  mayAsk = true
  readonly gaps: Gap[] = []
  readonly nowMs: number
  #isClosed = false
  #dryRun: Inquiry | undefined
  /** On the monotonic clock. */
  readonly startMs = performance.now()
  #deadline: Deadline | undefined
  /** Ends earlier, so that there is time left to use what was hoped for. */
  #patience: Deadline | undefined

  /** A dry run leaves no trace. */
  constructor(
    readonly isDryRun: boolean,
    private readonly deadlineMs: number,
    private readonly env: Environment,
  ) {
    this.nowMs = env.now()
  }

  leftMs(): number {
    return Math.max(0, this.startMs + this.deadlineMs - performance.now())
  }

  /** The same call, for a step that must leave no trace. */
  asDryRun(): Inquiry {
    this.#dryRun ??= new Inquiry(true, Math.ceil(this.leftMs()), this.env)
    return this.#dryRun
  }

  read<T>(check: string, work: () => T): T | undefined {
    try {
      return work()
    } catch (error) {
      return this.fail(check, error)
    }
  }

  wait<T>(check: string, work: Promise<T>): Promise<T | undefined> {
    this.#deadline ??= new Deadline(this.startMs, this.deadlineMs)
    return this.#deadline.race(work).catch((error) => this.fail(check, error))
  }

  hope<T>(work: Promise<T>): Promise<T | undefined> {
    this.#patience ??= new Deadline(this.startMs, this.deadlineMs, 0.8)
    return this.#patience.race(work).catch(() => undefined)
  }

  /** Starts work that keeps to the deadline by itself, and turns any failure into a gap. */
  begin<T>(check: string, start: () => Soon<T> | undefined): Soon<T | undefined> {
    const started = this.read(check, start)
    return started instanceof Promise ? started.catch((error) => this.fail(check, error)) : started
  }

  fail(check: string, error: unknown): undefined {
    const isLate = error instanceof DeadlineError
    if (!isLate) this.env.log.error({ err: error, check }, 'a check failed')
    this.miss(check, isLate ? error.message : "an internal error, which is in the node's log")
    return undefined
  }

  miss(check: string, why: string): void {
    // Work that the verdict did not wait for may end after it.
    if (this.#isClosed) return
    this.gaps.push({ check, why })
    this.env.metrics.unchecked.inc({ check })
  }

  close(): void {
    this.#isClosed = true
    this.#deadline?.release()
    this.#patience?.release()
    this.#dryRun?.close()
  }
}
