import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Level } from 'level'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { SECOND_MS } from '../../protocol/time.js'
import { type Change, type Engine, type Entry, type Span, tableOf } from './engine.js'
import { absenceBehind, hasRoom } from './full-disk.js'
import { compact, PAGE, reopenLevel } from './level-database.js'

const RETRY_MS = SECOND_MS

/**
 * Rows in a LevelDB folder: a lone node's store, or a process's copy of a shared one.
 *
 * A failed write may leave half a record in LevelDB's log. It would append more without complaint,
 * and drop them as damage at its next opening. So nothing is written until it has been reopened.
 */
export class LevelEngine implements Engine {
  fault: string | undefined
  readonly #disk: Level<string, string>
  #db: Level<string, string>
  #retry: NodeJS.Timeout | undefined
  #recovering: Promise<void> | undefined
  #isClosed = false
  /** The tables that have been given their fences since the store was opened. */
  readonly #fenced = new Set<string>()

  constructor(
    db: Level<string, string>,
    private readonly onFault: (error: unknown) => void,
    private readonly onRecovered: () => void = () => undefined,
  ) {
    this.#db = db
    const absence = absenceBehind(db)
    this.#disk = absence?.original ?? db
    if (absence) this.#fail(absence.cause)
  }

  get location(): string {
    return this.#disk.location
  }

  get(key: string): string | undefined {
    return this.#db.getSync(key)
  }

  async *pages(span: Span): AsyncGenerator<Entry[]> {
    await this.#recovering
    const iterator = this.#db.iterator(span)
    try {
      for (let page = await iterator.nextv(PAGE); page.length > 0; ) {
        yield page
        page = await iterator.nextv(PAGE)
      }
    } finally {
      await iterator.close()
    }
  }

  async write(changes: readonly Change[], isDurable: boolean): Promise<void> {
    if (changes.length === 0) return
    if (this.fault !== undefined) await (isDurable ? this.#recover() : this.#recovering)
    if (this.fault !== undefined) throw refusal()
    try {
      // Files that were deleted while open take writes like any other.
      if (isDurable && this.#isGone()) throw new Error(`the files in ${this.location} are gone`)
      const batch = this.#db.batch()
      for (const [key, json] of changes) {
        if (json !== undefined) batch.put(key, json)
        else {
          batch.del(key)
          for (const fence of this.#fencesDue(tableOf(key))) batch.put(fence, 'null')
        }
      }
      await batch.write({ sync: isDurable })
    } catch (cause) {
      this.#fail(cause)
      throw refusal(cause)
    }
  }

  async purge(): Promise<void> {
    if (this.fault !== undefined) await this.#recover()
    if (this.fault !== undefined) throw refusal()
    await compact(this.#db).catch((cause) => {
      this.#fail(cause)
      const why =
        "the store could not be compacted, so deleted values may stay in its files; check the node's disk"
      throw new VouchlineError('unavailable', why, { cause })
    })
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearInterval(this.#retry)
    await this.#recovering
    await this.#db.close()
  }

  /**
   * Keys of no table, just before and after one that has deletions. LevelDB reads on past the end of
   * a scan until it meets a live key, so any scan nearby would read all that was dropped from it.
   */
  #fencesDue(table: string): string[] {
    if (table === '' || this.#fenced.has(table)) return []
    this.#fenced.add(table)
    return [`${table} `, `${table}"`]
  }

  #fail(cause: unknown): void {
    this.#fenced.clear()
    if (this.fault === undefined && !this.#isClosed) {
      this.onFault(cause)
      this.#retry = setInterval(() => void this.#recover(), RETRY_MS).unref()
    }
    this.fault = messageOf(cause)
  }

  #recover(): Promise<void> {
    this.#recovering ??= this.#reopen()
      .catch((cause) => this.#fail(cause))
      .finally(() => {
        this.#recovering = undefined
      })
    return this.#recovering
  }

  async #reopen(): Promise<void> {
    // While it is open it can be read, which is worth more than an attempt that must fail.
    const isReadable = this.#db.status === 'open'
    if (isReadable && (this.#isGone() || !(await hasRoom(this.location)))) return
    if (this.#isClosed) return
    await this.#db.close()
    this.#db = await reopenLevel(this.#disk)
    if (this.#db !== this.#disk) return
    this.fault = undefined
    clearInterval(this.#retry)
    this.onRecovered()
  }

  #isGone(): boolean {
    return this.#db === this.#disk && !existsSync(join(this.location, 'CURRENT'))
  }
}

function refusal(cause?: unknown): VouchlineError {
  const why = "the store cannot be written, so nothing was changed; check the node's disk"
  return new VouchlineError('unavailable', why, { cause })
}
