import { rmSync } from 'node:fs'
import { mkdtemp } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { CALL_TABLES } from '../history/call-records.js'
import { openLevelStore } from '../store/level-store.js'
import { MemoryStore } from '../store/memory-store.js'
import type { Row, Store, Table, TableOptions } from '../store/store.js'
import { UnsharedStore } from '../store/unshared-store.js'

/** A replay writes a month in minutes. With Level's usual 4 MB, much of that is compaction. */
const TUNING = { writeBufferSize: 32 * 1024 * 1024 }

/**
 * A node's own kind of store, in a temporary folder that goes when it is closed or the process
 * exits. Kept in memory, the profiles of a million calls would take gigabytes.
 */
export class ScratchStore extends UnsharedStore implements Store {
  readonly fault = undefined
  /** A node skips writes when its disk is behind. A replay waits in `settle`, and skips none. */
  readonly isCongested = false
  /** Most of what a node writes. A replay needs it only until each call has ended. */
  readonly #callLog = new MemoryStore()

  private constructor(
    private readonly disk: Store,
    private readonly failures: unknown[],
    private readonly remove: () => void,
  ) {
    super()
  }

  static async open(): Promise<ScratchStore> {
    const dir = await mkdtemp(join(tmpdir(), 'vouchline-replay-'))
    const remove = (): void => rmSync(dir, { recursive: true, force: true, maxRetries: 3 })
    process.once('exit', remove)
    const failures: unknown[] = []
    const disk = await openLevelStore(dir, (error) => failures.push(error), TUNING)
    return new ScratchStore(disk, failures, remove)
  }

  table<T>(name: string, options?: TableOptions<T>): Table<T> {
    return CALL_TABLES.includes(name) ? this.#callLog.table(name) : this.disk.table(name, options)
  }

  /** Nothing here has to outlive a crash. */
  async commit(): Promise<void> {}

  /** Lets the disk catch up. Throws if a write was lost, since later verdicts would be wrong. */
  async settle(): Promise<void> {
    // A failure is heard of through `failures`, with its cause.
    await this.disk.commit().catch(() => undefined)
    const [cause] = this.failures
    if (cause === undefined) return
    const why = `cannot write to ${tmpdir()} (${messageOf(cause)}); make room there, or set TMPDIR`
    throw new VouchlineError('unavailable', why, { cause })
  }

  snapshot(): AsyncGenerator<Row[]> {
    return this.disk.snapshot()
  }

  purge(): Promise<void> {
    return this.disk.purge()
  }

  async close(): Promise<void> {
    await this.disk.close()
    process.off('exit', this.remove)
    this.remove()
  }
}
