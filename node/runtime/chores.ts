import type { Logger } from 'pino'

/** Background work: it never overlaps itself, never throws, and is awaited at a stop. */
export class Chores {
  readonly #timers: NodeJS.Timeout[] = []
  readonly #running = new Set<Promise<void>>()
  /** The domain's chores that fell due while another process had the lead. */
  readonly #owed = new Set<() => void>()
  #isLeader = true
  #stopped = false

  constructor(
    private readonly log: Logger,
    /** False while the date is in doubt. */
    readonly mayDropByAge: () => boolean = () => true,
  ) {}

  get isLeader(): boolean {
    return this.#isLeader
  }

  get stopped(): boolean {
    return this.#stopped
  }

  run(name: string, work: () => Promise<unknown> | unknown): void {
    if (this.#stopped) return
    const job: Promise<void> = (async () => {
      try {
        await work()
      } catch (error) {
        if (!this.#stopped) this.log.error({ err: error }, `${name} failed`)
      }
    })().finally(() => this.#running.delete(job))
    this.#running.add(job)
  }

  /** Gives a trigger for `work`. Pulled while the work runs, it has it run once more afterwards. */
  trigger(name: string, work: () => Promise<unknown> | unknown): () => void {
    let state: 'idle' | 'running' | 'wanted' = 'idle'
    const pull = (): void => {
      if (state !== 'idle') {
        state = 'wanted'
        return
      }
      state = 'running'
      this.run(name, async () => {
        try {
          await work()
        } finally {
          const again = state === 'wanted'
          state = 'idle'
          if (again) pull()
        }
      })
    }
    return pull
  }

  /** Runs `work` now, and again after each interval. Gives a trigger for running it sooner. */
  every(intervalMs: number, name: string, work: () => Promise<unknown> | unknown): () => void {
    const pull = this.trigger(name, work)
    this.#timers.push(setInterval(pull, intervalMs).unref())
    pull()
    return pull
  }

  /** Like `every`, for work on shared rows, which only the leading process of a domain does. */
  forDomain(intervalMs: number, name: string, work: () => Promise<unknown> | unknown): () => void {
    const catchUp = (): void => pull()
    const pull = this.every(intervalMs, name, () =>
      this.#isLeader ? work() : this.#owed.add(catchUp),
    )
    return pull
  }

  /** A process that gains the lead makes up for what the last one may have left undone. */
  lead(isLeader: boolean): void {
    this.#isLeader = isLeader
    if (!isLeader) return
    for (const pull of this.#owed) pull()
    this.#owed.clear()
  }

  /** Like `forDomain`, for work that drops what is old and could not be had again. */
  sweep(intervalMs: number, name: string, work: () => Promise<unknown> | unknown): void {
    this.forDomain(intervalMs, name, () => this.mayDropByAge() && work())
  }

  async stop(): Promise<void> {
    this.#stopped = true
    for (const timer of this.#timers) clearInterval(timer)
    await Promise.all(this.#running)
  }
}
