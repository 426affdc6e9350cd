import type { Level } from 'level'
import { messageOf, VouchlineError } from '../../protocol/errors.js'
import type { Change, Engine, Entry, Span } from './engine.js'
import { compact, PAGE } from './level-database.js'

/** Rows in a LevelDB folder: a lone node's store, or a process's copy of a shared one. */
export class LevelEngine implements Engine {
  fault: string | undefined

  constructor(
    private readonly db: Level<string, string>,
    private readonly onFault: (error: unknown) => void,
  ) {}

  get location(): string {
    return this.db.location
  }

  get(key: string): string | undefined {
    return this.db.getSync(key)
  }

  async *pages(span: Span): AsyncGenerator<Entry[]> {
    const iterator = this.db.iterator(span)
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
    try {
      const batch = this.db.batch()
      for (const [key, json] of changes) {
        if (json === undefined) batch.del(key)
        else batch.put(key, json)
      }
      await batch.write({ sync: isDurable })
      this.fault = undefined
    } catch (cause) {
      if (this.fault === undefined) this.onFault(cause)
      this.fault = messageOf(cause)
      const why = "the store cannot be written, so nothing was changed; check the node's disk"
      throw new VouchlineError('unavailable', why, { cause })
    }
  }

  purge(): Promise<void> {
    return compact(this.db)
  }

  close(): Promise<void> {
    return this.db.close()
  }
}
