import { setImmediate as nextTurn } from 'node:timers/promises'
import { digest } from '../../../protocol/digest.js'
import { type Change, type Engine, type Entry, tableOf } from '../engine.js'
import { isLocalTable } from '../local-tables.js'
import { Serial } from './serial.js'

/** These keys have no "!", so they belong to no table. */
const POSITION = '#position'
const UNSENT = '#unsent '
const MARKS = { gte: UNSENT, lt: `${UNSENT}~` }
const READS_PER_TURN = 500

/** How far a copy has followed its database. The names are those of `Head`. */
export interface Position {
  lineage: string
  term: string
  /** The latest write that it knows of. */
  seq: number
  /** It has every write up to this one. */
  cursor: number
  /** It holds no row that was deleted up to this write. */
  swept: number
  purges: number
  /** It has once had all of the database, so calls may be screened by it. */
  isWhole: boolean
}

export function positionOf(level: Pick<Engine, 'get'>): Position | undefined {
  const json = level.get(POSITION)
  return json === undefined ? undefined : JSON.parse(json)
}

export function isSharedKey(key: string): boolean {
  const table = tableOf(key)
  return table !== '' && !isLocalTable(table)
}

/**
 * A process's own copy of the database, which all its reads come from. It also holds the local
 * tables, and marks on the rows that were written while the database was out of reach.
 */
export class Copy {
  position: Position | undefined
  hasUnsent = false
  onReplaced: (before: readonly Change[]) => void = () => undefined
  /** While other processes' writes go to the disk, reads get these, so that all show at once. */
  #before: Map<string, string | undefined> | undefined
  readonly #writes = new Serial()

  private constructor(readonly level: Engine) {
    this.position = positionOf(level)
  }

  static async over(level: Engine): Promise<Copy> {
    const copy = new Copy(level)
    copy.hasUnsent = (await copy.unsent(1)).length > 0
    return copy
  }

  get(key: string): string | undefined {
    return this.#before?.has(key) ? this.#before.get(key) : this.level.get(key)
  }

  async *sharedRows(values: boolean): AsyncGenerator<Entry[]> {
    for await (const page of this.level.pages({ values })) {
      yield page.filter(([key]) => isSharedKey(key))
    }
  }

  /** Stores this process's writes, once the database has those that are shared. */
  write(changes: readonly Change[], isDurable: boolean, position?: Position): Promise<void> {
    return this.#writes.run(() => {
      const marks = this.hasUnsent ? changes.map(([key]): Change => [markOf(key), undefined]) : []
      return this.#store(changes.concat(marks), isDurable, position)
    })
  }

  /**
   * Stores this process's writes, and marks the shared ones to be sent later. A mark lists the
   * values that the database may hold with no other process's doing: the one before, and the first
   * one held, whose commit may have gone through unheard.
   */
  hold(changes: readonly Change[]): Promise<void> {
    return this.#writes.run(async () => {
      const marks = changes.flatMap(([key, json]): Change[] => {
        if (!isSharedKey(key) || this.level.get(markOf(key)) !== undefined) return []
        return [[markOf(key), JSON.stringify([this.level.get(key), json].map(digestOf))]]
      })
      await this.#store(changes.concat(marks), false)
      this.hasUnsent ||= marks.length > 0
    })
  }

  /** Stores what the database holds. Another process's write wins over an unsent one. */
  take(changes: Iterable<Change>, position?: Position): Promise<void> {
    return this.#writes.run(() => this.#replace(changes, position))
  }

  /** Marked rows, as they are now. */
  async unsent(limit: number): Promise<Change[]> {
    const changes: Change[] = []
    for await (const page of this.level.pages({ ...MARKS, limit, values: false })) {
      for (const [mark] of page) {
        const key = Buffer.from(mark.slice(UNSENT.length), 'hex').toString()
        changes.push([key, this.level.get(key)])
      }
    }
    return changes
  }

  /** Takes the marks off rows that have not changed since `unsent` gave them. */
  unmark(sent: readonly Change[], position?: Position): Promise<void> {
    return this.#writes.run(async () => {
      const marks = sent
        .filter(([key, json]) => this.level.get(key) === json)
        .map(([key]): Change => [markOf(key), undefined])
      await this.#store(marks, false, position)
      this.hasUnsent = (await this.unsent(1)).length > 0
    })
  }

  async unmarkAll(): Promise<void> {
    while (this.hasUnsent) await this.unmark(await this.unsent(READS_PER_TURN))
  }

  async close(): Promise<void> {
    await this.#writes.idle()
    await this.level.close()
  }

  async #replace(changes: Iterable<Change>, position?: Position): Promise<void> {
    const before = new Map<string, string | undefined>()
    const batch: Change[] = []
    let reads = 0
    for (const [key, json] of changes) {
      if (++reads % READS_PER_TURN === 0) await nextTurn()
      const mark = this.hasUnsent ? this.level.get(markOf(key)) : undefined
      if (mark?.includes(digestOf(json))) continue
      if (mark) batch.push([markOf(key), undefined])
      const old = this.level.get(key)
      if (old === json) continue
      before.set(key, old)
      batch.push([key, json])
    }
    this.#before = before
    try {
      await this.#store(batch, false, position)
    } finally {
      this.#before = undefined
    }
    if (before.size > 0) this.onReplaced([...before])
  }

  /** The position goes in the same batch, so after any crash it tells the truth. */
  async #store(changes: readonly Change[], isDurable: boolean, position?: Position): Promise<void> {
    const note: Change[] = position ? [[POSITION, JSON.stringify(position)]] : []
    await this.level.write(changes.concat(note), isDurable)
    this.position = position ?? this.position
  }
}

function digestOf(json: string | undefined): string {
  return digest(json ?? '')
}

function markOf(key: string): string {
  return UNSENT + Buffer.from(key).toString('hex')
}
