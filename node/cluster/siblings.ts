import { EventEmitter } from 'node:events'
import { HOUR_MS, SECOND_MS } from '../../protocol/time.js'
import { atMost } from '../runtime/at-most.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { Store, Table } from '../store/store.js'

const BEAT_MS = SECOND_MS
/** A process that has been silent for this long is taken to be down, and loses the lead. */
const SILENT_MS = 4 * SECOND_MS
/** The longest that anything waits for a sibling or for the database. */
export const CATCH_UP_MS = 2 * SECOND_MS
const FORGOTTEN_MS = HOUR_MS

/** What a process tells the others about itself. */
export interface Profile {
  peerId: string
  host: string
  /** Where it listens for peers, as multiaddrs with the peer id. */
  addresses: string[]
  /** Whether it can sign for the domain. */
  isCertified: boolean
  /** A digest of each setting that all processes should agree on. */
  settings: Record<string, string>
}

interface Presence extends Profile {
  startedMs: number
  /** Only a process that has just started goes by it. */
  beatMs: number
  /** How many rounds of catching up it has begun, and the latest that it has answered of each run. */
  asked: number
  answered: Record<string, number>
}

export interface Sibling extends Presence {
  /** By this process's monotonic clock, so that no two machines need agree on the time. */
  heardAt: number
  /** It let a round go unanswered, so no later one waits for it until it is heard again. */
  isMute: boolean
}

/**
 * The other processes that serve this domain from the same store. Each keeps one row there, which it
 * rewrites every second. `left` tells of one that has stopped.
 */
export class Siblings extends EventEmitter<{ left: [] }> {
  /** New at each start. */
  readonly #run: string
  readonly #rows: Table<Presence>
  readonly #others = new Map<string, Sibling>()
  readonly #own: Omit<Presence, keyof Profile>
  #profile: (() => Profile) | undefined
  #nextRound: Promise<void> | undefined
  #lastRound: Promise<void> = Promise.resolve()
  #onHeard: (() => void) | undefined

  constructor(private readonly parts: { store: Store; chores: Chores; env: Environment }) {
    super()
    const { store, env } = parts
    this.#run = store.isShared ? env.random(9).toString('base64url') : ''
    this.#rows = store.table('processes', { onChange: (run) => this.#hear(run) })
    this.#own = { startedMs: env.now(), beatMs: 0, asked: 0, answered: {} }
  }

  /** Those that are running, and those that fell silent in the last hour without a goodbye. */
  get all(): Sibling[] {
    return [...this.#others.values()]
  }

  get running(): Sibling[] {
    return this.all.filter(isRunning)
  }

  get own(): Presence | undefined {
    return this.#profile && { ...this.#profile(), ...this.#own }
  }

  /** The process that has run longest, of those that can sign. Two may disagree for a moment. */
  get leader(): Presence | undefined {
    const { own } = this
    return [...this.running, ...(own ? [own] : [])].sort(
      (one, other) =>
        Number(other.isCertified) - Number(one.isCertified) ||
        one.startedMs - other.startedMs ||
        (one.peerId < other.peerId ? -1 : 1),
    )[0]
  }

  async load(): Promise<void> {
    if (!this.parts.store.isShared) return
    this.parts.chores.lead(false)
    for await (const [run, { beatMs }] of this.#rows.scan()) {
      this.#hear(run, Math.max(0, this.parts.env.now() - beatMs))
    }
  }

  start(profile: () => Profile): void {
    const { store, chores, env } = this.parts
    env.metrics.gauge(
      'processes',
      'Processes of this domain that are running',
      () => this.running.length + 1,
    )
    env.metrics.gauge('leader', "1 while this process does the domain's chores", () =>
      Number(chores.isLeader),
    )
    if (!store.isShared) return
    this.#profile = profile
    // Left by a crash. If a copy of this folder is running, its next beat brings its row back.
    const { peerId } = profile()
    for (const [run, other] of this.#others) if (other.peerId === peerId) this.#forget(run)
    chores.every(BEAT_MS, 'telling the other processes', () => this.#beat())
  }

  /** Says goodbye, so that nobody waits for this process. The store's last write carries it. */
  stop(): void {
    if (this.#profile) this.#rows.delete(this.#run)
    this.#profile = undefined
  }

  /**
   * Waits until every running sibling has all that this process wrote, and this process has all that
   * they wrote, or for {@link CATCH_UP_MS}. It never rejects. With no sibling, it waits for nothing.
   */
  catchUp(): Promise<void> | undefined {
    if (this.#others.size === 0 || !this.#profile || !this.parts.store.isCurrent) return undefined
    // A round that has begun may be answered with less than there is now.
    this.#nextRound ??= this.#lastRound.then(() => {
      this.#nextRound = undefined
      return this.#round()
    })
    this.#lastRound = this.#nextRound
    return this.#nextRound
  }

  /** A process's writes arrive in order, so its answer comes after all that it wrote before. */
  async #round(): Promise<void> {
    const awaited = (round: number): Sibling[] =>
      this.running.filter(({ isMute, answered }) => !isMute && (answered[this.#run] ?? 0) < round)
    if (awaited(Number.POSITIVE_INFINITY).length === 0) return
    const round = ++this.#own.asked
    const answered = new Promise<void>((resolve) => {
      this.#onHeard = () => awaited(round).length === 0 && resolve()
      this.#flush()
    })
    await atMost(CATCH_UP_MS, answered)
    this.#onHeard = undefined
    for (const sibling of awaited(round)) sibling.isMute = true
  }

  #hear(run: string, agoMs = 0): void {
    if (run === this.#run) return
    const row = this.#rows.get(run)
    const known = this.#others.get(run)
    if (row) this.#others.set(run, { ...row, heardAt: performance.now() - agoMs, isMute: false })
    else this.#others.delete(run)
    if (row && this.#profile && row.asked > (this.#own.answered[run] ?? 0)) {
      this.#own.answered = { ...this.#own.answered, [run]: row.asked }
      this.#flush()
    }
    this.#onHeard?.()
    if (known && !row) this.emit('left')
  }

  #beat(): void {
    const { store, chores } = this.parts
    // To a process that lags, all others seem silent.
    chores.lead(store.isCurrent && this.leader?.peerId === this.own?.peerId)
    for (const [run, { heardAt }] of this.#others) {
      if (store.isCurrent && performance.now() - heardAt > FORGOTTEN_MS) this.#forget(run)
    }
    this.#writeRow()
  }

  /** No commit: one that met an outage would undo the calls' writes that share its batch. */
  #flush(): void {
    this.#writeRow()
    void this.parts.store.flush()
  }

  #writeRow(): void {
    this.#own.beatMs = Math.max(this.#own.beatMs + 1, this.parts.env.now())
    const { own } = this
    if (!own) return
    const answered = Object.entries(own.answered).filter(([run]) => this.#others.has(run))
    this.#own.answered = Object.fromEntries(answered)
    this.#rows.put(this.#run, { ...own, answered: this.#own.answered })
  }

  #forget(run: string): void {
    this.#others.delete(run)
    this.#rows.delete(run)
  }
}

export function isRunning({ heardAt }: Sibling): boolean {
  return performance.now() - heardAt < SILENT_MS
}
