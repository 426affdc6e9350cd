import { type Change, type Engine, tableOf } from './engine.js'
import { isLocalTable } from './local-tables.js'

const WRITE_BEHIND_MS = 200

export interface Slot {
  /** Undefined stands for a key that is absent or deleted. */
  value: unknown
  /** In a shared store: how the value was made from the engine's, to do again if that changes. */
  recipe?: { base: unknown; steps: ((old: unknown) => unknown)[] }
}

/** The write that will take what is pending. */
interface Turn {
  done: Promise<void>
  isDurable: boolean
  /** Work that must see what other processes wrote. */
  updates: (() => void)[]
  /** Why the updates were not run. */
  refusal?: unknown
  doomed?: unknown
}

/** Gathers writes, and hands them to the engine a batch at a time. */
export class WriteQueue {
  #pending = new Map<string, Slot>()
  #writing = new Map<string, Slot>()
  #next: Turn | undefined
  #last: Promise<void> = Promise.resolve()
  #timer: NodeJS.Timeout | undefined

  constructor(
    private readonly engine: Engine,
    private readonly onUndone: (writes: Map<string, Slot>) => void,
  ) {}

  get size(): number {
    return this.#pending.size
  }

  get(key: string): Slot | undefined {
    return this.#pending.get(key) ?? this.#writing.get(key)
  }

  set(key: string, slot: Slot): void {
    this.#pending.set(key, slot)
    this.#timer ??= setTimeout(() => void this.settle(), this.#delayMs())
  }

  /** In an outage the engine keeps what nobody commits, unless it shares a batch with a commit. */
  #delayMs(): number {
    return this.engine.sharing && this.engine.fault !== undefined ? 0 : WRITE_BEHIND_MS
  }

  /** `old` is what the key reads as now. */
  derive(key: string, old: unknown, step: (old: unknown) => unknown): Slot {
    const slot: Slot = { value: step(old) }
    const earlier = this.#pending.get(key)
    // What follows a plain put does not depend on the engine's value.
    const recipe = earlier ? earlier.recipe : { base: old, steps: [] }
    recipe?.steps.push(step)
    if (recipe) slot.recipe = recipe
    this.set(key, slot)
    return slot
  }

  /** Makes a derived write again, now that the engine has another value. Gives the one it replaces. */
  rebase(key: string, read: () => unknown): Slot | undefined {
    const slot = this.#pending.get(key)
    if (!slot?.recipe) return undefined
    const base = read()
    const { steps } = slot.recipe
    this.#pending.set(key, {
      value: steps.reduce((value, step) => step(value), base),
      recipe: { base, steps },
    })
    return slot
  }

  commit(): Promise<void> {
    const turn = this.#flush()
    turn.isDurable = true
    return turn.done
  }

  /** Writes what is pending. A failure is the concern of whoever commits, and of the engine. */
  settle(): Promise<void> {
    return this.#flush().done.catch(() => undefined)
  }

  async update<T>(work: () => T): Promise<T> {
    if (!this.engine.sharing) {
      const result = work()
      await this.commit()
      return result
    }
    const turn = this.#flush()
    let outcome: { result: T } | { error: unknown } | undefined
    turn.updates.push(() => {
      try {
        outcome = { result: work() }
      } catch (error) {
        outcome = { error }
      }
    })
    await turn.done
    if (outcome && 'result' in outcome) return outcome.result
    throw outcome ? outcome.error : turn.refusal
  }

  #flush(): Turn {
    clearTimeout(this.#timer)
    this.#timer = undefined
    if (this.#next) return this.#next
    const done = this.#last.then(() => this.#take(turn))
    const turn: Turn = { done, isDurable: false, updates: [] }
    this.#next = turn
    this.#last = done.catch(() => undefined)
    return turn
  }

  async #take(turn: Turn): Promise<void> {
    const { sharing } = this.engine
    if (sharing && !turn.doomed && (turn.updates.length > 0 || this.#hasShared())) {
      try {
        return await sharing.exclusively(() => {
          for (const update of turn.updates) update()
          turn.isDurable ||= turn.updates.length > 0
          return this.#write(turn)
        })
      } catch (error) {
        if (this.#next !== turn) throw error
        // No update has run, so the other writes rest on none and need not fail with them.
        turn.refusal = error
      }
    }
    return this.#write(turn)
  }

  #hasShared(): boolean {
    for (const key of this.#pending.keys()) if (!isLocalTable(tableOf(key))) return true
    return false
  }

  async #write({ isDurable, doomed }: Turn): Promise<void> {
    this.#next = undefined
    if (doomed) throw this.#undo(doomed)
    this.#writing = this.#pending
    this.#pending = new Map()
    try {
      const changes: Change[] = []
      for (const [key, { value, recipe }] of this.#writing) {
        if (recipe && recipe.base === value) continue
        changes.push([key, value === undefined ? undefined : JSON.stringify(value)])
      }
      await this.engine.write(changes, isDurable)
      this.#writing = new Map()
    } catch (error) {
      throw this.#undo(error)
    }
  }

  /** Later writes may rest on the failed ones, so they fail too. */
  #undo(error: unknown): unknown {
    const undone = new Map([...this.#writing, ...this.#pending])
    this.#writing = new Map()
    this.#pending = new Map()
    if (this.#next) this.#next.doomed = error
    this.onUndone(undone)
    return error
  }
}
