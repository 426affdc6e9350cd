import type { Moment } from '../identity/received-call.js'
import type { Environment } from '../runtime/environment.js'
import { Deadline, DeadlineError } from './deadline.js'
import type { Gap } from './facts.js'

/** The work on one call: its moment, its deadline, and what could not be found out. */
export class Inquiry implements Moment {
  mayAsk = true
  readonly gaps: Gap[] = []
  readonly nowMs: number
  #isClosed = false
  #dryRun: Inquiry | undefined
  readonly #deadline: Deadline
  /** Ends earlier, so that there is time left to use what was hoped for. */
  readonly #patience: Deadline

  /** A dry run leaves no trace. */
  constructor(
    readonly isDryRun: boolean,
    deadlineMs: number,
    private readonly env: Environment,
  ) {
    this.nowMs = env.now()
    this.#deadline = new Deadline(deadlineMs)
    this.#patience = new Deadline(deadlineMs, 0.8)
  }

  leftMs(): number {
    return this.#deadline.leftMs()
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
    return this.#deadline.race(work).catch((error) => this.fail(check, error))
  }

  hope<T>(work: Promise<T>): Promise<T | undefined> {
    return this.#patience.race(work).catch(() => undefined)
  }

  /** Starts work that keeps to the deadline by itself, and turns any failure into a gap. */
  begin<T>(check: string, start: () => Promise<T> | undefined): Promise<T | undefined> | undefined {
    return this.read(check, start)?.catch((error) => this.fail(check, error))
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
    this.#deadline.release()
    this.#patience.release()
    this.#dryRun?.close()
  }
}
