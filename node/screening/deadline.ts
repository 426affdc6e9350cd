export class DeadlineError extends Error {}

/** One time limit for everything that a call waits for. A call that waits for nothing sets no timer. */
export class Deadline {
  #timer: NodeJS.Timeout | undefined
  #passed: Promise<never> | undefined

  readonly #endMs: number

  /** It passes after `share` of the length, counted from `startMs`. */
  constructor(
    startMs: number,
    private readonly lengthMs: number,
    share = 1,
  ) {
    this.#endMs = startMs + lengthMs * share
  }

  race<T>(work: Promise<T>): Promise<T> {
    this.#passed ??= new Promise((_, reject) => {
      const fail = (): void => reject(new DeadlineError(`no result within ${this.lengthMs} ms`))
      // One more turn first, in case the result is here and only the event loop was late.
      this.#timer = setTimeout(
        () => setImmediate(fail),
        Math.max(0, this.#endMs - performance.now()),
      )
    })
    return Promise.race([work, this.#passed])
  }

  release(): void {
    clearTimeout(this.#timer)
  }
}
