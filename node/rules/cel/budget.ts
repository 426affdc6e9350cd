/** One for all, since making an error costs more than many steps. */
const SPENT = new Error('the budget is spent')
const CHARACTERS_PER_STEP = 8
const STEPS_PER_ERROR = 200
const SOURCE_PER_STEP = 20
const STEPS_PER_RETHROW = 20

/**
 * The work that a condition may still do. It counts steps and not time, so that a rule gives the
 * same answer on a busy machine as on an idle one.
 */
export class Budget {
  /** A payment was refused. What it was for is not done, so `left` keeps it for other rules. */
  isSpent = false
  #lastError: unknown

  constructor(public left: number) {}

  spend(steps: number): void {
    this.isSpent ||= steps > this.left
    if (this.isSpent) throw SPENT
    this.left -= steps
  }

  /** Pays for going through a value `times` over. A part that is shared is paid for each time. */
  spendOn(value: unknown, times: number): void {
    if (typeof value === 'string' || value instanceof Uint8Array) {
      this.spend(1 + (value.length * times) / CHARACTERS_PER_STEP)
      return
    }
    this.spend(times)
    for (const part of partsOf(value)) this.spendOn(part, times)
  }

  /** `||`, `&&` and `exists` go on after an error, so errors must be paid for too. */
  spendOnError(error: unknown, source: string): void {
    // The evaluator goes through the source to quote it in the message.
    const fresh = STEPS_PER_ERROR + source.length / SOURCE_PER_STEP
    const steps = error === this.#lastError ? STEPS_PER_RETHROW : fresh
    this.#lastError = error
    this.spend(steps)
  }
}

function partsOf(value: unknown): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Map) return value
  const isLiteralMap =
    typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
  return isLiteralMap ? Object.entries(value) : []
}
