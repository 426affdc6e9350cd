import type { FileHandle } from 'node:fs/promises'
import { openScratchFile } from './scratch-file.js'

interface Timed {
  timeMs: number
  file: number
  row: number
}

interface Run<T> {
  /** The blocks that are still on the disk. */
  blocks: { position: number; length: number }[]
  /** Latest first. */
  loaded: T[]
}

const HELD = 50_000
const BLOCK = 500

function compare(a: Timed, b: Timed): number {
  return a.timeMs - b.timeMs || a.file - b.file || a.row - b.row
}

/** Sorts any number of rows in bounded memory, by merging sorted runs from a scratch file. */
export class TimeSorter<T extends Timed> {
  #held: T[] = []
  readonly #runs: Run<T>[] = []
  #scratch: FileHandle | undefined
  #size = 0

  constructor(private readonly mostHeld = HELD) {}

  add(item: T): void {
    this.#held.push(item)
  }

  /** Call it every so often while adding. */
  async spill(): Promise<void> {
    if (this.#held.length < this.mostHeld) return
    this.#scratch ??= await openScratchFile()
    const items = this.#held.sort(compare)
    this.#held = []
    const run: Run<T> = { blocks: [], loaded: [] }
    for (let start = 0; start < items.length; start += BLOCK) {
      const bytes = Buffer.from(JSON.stringify(items.slice(start, start + BLOCK).reverse()))
      await this.#scratch.appendFile(bytes)
      run.blocks.push({ position: this.#size, length: bytes.length })
      this.#size += bytes.length
    }
    this.#runs.push(run)
  }

  /** Everything that was added, in order, many at a time. */
  async *sorted(): AsyncGenerator<T[]> {
    let runs = [...this.#runs, { blocks: [], loaded: this.#held.sort(compare).reverse() }]
    this.#held = []
    for (;;) {
      for (const run of runs) if (run.loaded.length === 0) await this.#load(run)
      runs = runs.filter(({ loaded }) => loaded.length > 0)
      if (runs.length === 0) return
      // Nothing that is still on a disk or deep in a run comes before this one.
      const bound = runs
        .map(({ loaded }) => loaded[Math.max(0, loaded.length - BLOCK)] as T)
        .reduce((a, b) => (compare(b, a) < 0 ? b : a))
      const ready = runs.flatMap(({ loaded }) =>
        loaded.splice(loaded.findLastIndex((item) => compare(item, bound) > 0) + 1),
      )
      yield ready.sort(compare)
    }
  }

  async close(): Promise<void> {
    await this.#scratch?.close()
    this.#scratch = undefined
  }

  async #load(run: Run<T>): Promise<void> {
    const block = run.blocks.shift()
    if (!block || !this.#scratch) return
    const { buffer } = await this.#scratch.read(Buffer.alloc(block.length), block)
    run.loaded = JSON.parse(buffer.toString())
  }
}
