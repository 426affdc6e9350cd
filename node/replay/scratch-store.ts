import { rmSync } from 'node:fs'
import { mkdtemp } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import { openLevelStore } from '../store/level-store.js'
import { MemoryStore } from '../store/memory-store.js'
import { type Row, type Store, type Table, type TableOptions, updateAlone } from '../store/store.js'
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
  /** Most look-ups are for keys that were never written, and need not reach the disk. */
  readonly #written = new Map<string, KeyFilter>()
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
    if (name === 'calls' || name === 'call-ids') return this.#callLog.table(name)
    const table = this.disk.table<T>(name, options)
    const written = this.#written.get(name) ?? new KeyFilter()
    this.#written.set(name, written)
    const filtered: Table<T> = {
      ...table,
      update: (key, change) => updateAlone(filtered, key, change),
      get: (key) => (written.mayHave(key) ? table.get(key) : undefined),
      put(key, value) {
        written.add(key)
        table.put(key, value)
      },
    }
    return filtered
  }

  /** Drops from the call log all but these verdicts' calls. */
  async keepCalls(ids: { has(id: string): boolean }): Promise<void> {
    const [calls, byCallId] = [
      this.#callLog.table('calls'),
      this.#callLog.table<string>('call-ids'),
    ]
    for await (const id of calls.keys()) if (!ids.has(id)) calls.delete(id)
    for await (const [key, id] of byCallId.scan()) if (!ids.has(id)) byCallId.delete(key)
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

const FILTER_BITS = 2 ** 24

/** A bit for each key's hash. The fuller it gets, the more often it says "maybe" in vain. */
class KeyFilter {
  #bits: Uint8Array | undefined

  add(key: string): void {
    this.#bits ??= new Uint8Array(FILTER_BITS / 8)
    const bit = bitOf(key)
    this.#bits[bit >> 3] = (this.#bits[bit >> 3] ?? 0) | (1 << (bit & 7))
  }

  mayHave(key: string): boolean {
    if (!this.#bits) return false
    const bit = bitOf(key)
    return ((this.#bits[bit >> 3] ?? 0) & (1 << (bit & 7))) !== 0
  }
}

/** FNV-1a. */
function bitOf(key: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193)
  return (hash ^ (hash >>> 24)) & (FILTER_BITS - 1)
}
