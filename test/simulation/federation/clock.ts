const realImmediate = setImmediate

class Timer {
  isLive = true
  constructor(
    readonly work: () => void,
    readonly everyMs?: number,
  ) {}

  unref() {
    return this
  }
}

/**
 * Simulated time, in whole milliseconds. It replaces this process's timers and `performance.now`
 * for good, so a simulation needs a process of its own. Computing takes no simulated time.
 */
export class Clock {
  nowMs = 0
  readonly #agenda = new Map<number, Timer[]>()
  readonly #holds: Promise<unknown>[] = []

  constructor() {
    const cancel = (timer?: Timer) => {
      if (timer) timer.isLive = false
    }
    performance.now = () => this.nowMs
    Object.assign(globalThis, {
      setTimeout: (work, ms = 1) => this.after(Math.max(1, ms), work),
      setInterval: (work, ms) => this.#add(ms, new Timer(work, ms)),
      setImmediate: (work) => this.after(0, work),
      clearTimeout: cancel,
      clearInterval: cancel,
    })
  }

  after(ms: number, work: () => void) {
    return this.#add(ms, new Timer(work))
  }

  sleep(ms: number) {
    return new Promise<void>((resolve) => this.after(ms, resolve))
  }

  /** Time stands still until work that really runs on another thread is done. */
  hold<T>(work: Promise<T>) {
    this.#holds.push(work.catch(() => undefined))
    return work
  }

  async run(lengthMs: number) {
    await this.#settle()
    for (const endMs = this.nowMs + lengthMs; this.nowMs < endMs; this.nowMs++) {
      for (let due = this.#agenda.get(this.nowMs); due; due = this.#agenda.get(this.nowMs)) {
        this.#agenda.delete(this.nowMs)
        for (const timer of due) {
          if (!timer.isLive) continue
          if (timer.everyMs) this.#add(timer.everyMs, timer)
          timer.work()
        }
        await this.#settle()
      }
    }
  }

  /** Gives whether it came true in time. */
  async runUntil(isDone: () => boolean, mostMs: number) {
    for (const endMs = this.nowMs + mostMs; !isDone() && this.nowMs < endMs; ) await this.run(100)
    return isDone()
  }

  async #settle() {
    await new Promise((resolve) => realImmediate(resolve))
    if (this.#holds.length === 0) return
    await Promise.all(this.#holds.splice(0))
    await this.#settle()
  }

  #add(ms: number, timer: Timer) {
    const atMs = this.nowMs + Math.ceil(ms)
    const due = this.#agenda.get(atMs)
    if (due) due.push(timer)
    else this.#agenda.set(atMs, [timer])
    return timer
  }
}
