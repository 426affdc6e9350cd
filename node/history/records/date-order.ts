import { quote, VouchlineError } from '../../../protocol/errors.js'
import type { DateOrder } from './options.js'
import { midnightOf, readSpelling } from './time-spellings.js'

/** Tells from all the dates of some files whether 01/02/2026 is in January or February. */
export class DateOrderPoll {
  readonly #dates = new Map<string, readonly [number, number, number]>()
  #areDotted = true
  #example: string | undefined

  add(text: string, place: () => string): void {
    const { date, order, isDotted } = readSpelling(text) ?? {}
    if (!date || order) return
    // A damaged date says nothing, and leaving it out keeps the set small.
    if (!midnightOf(date, 'dmy') && !midnightOf(date, 'mdy') && !midnightOf(date, 'ymd')) return
    this.#dates.set(date.join(), date)
    this.#areDotted &&= isDotted === true
    if (date[0] !== date[1]) this.#example ??= `${place()}: ${quote(text)}`
  }

  /** Throws where it would be a guess. */
  result(): DateOrder {
    const dates = [...this.#dates.values()]
    const fits = (order: DateOrder): boolean => dates.every((date) => midnightOf(date, order))
    const kinds = (at: number): number => new Set(dates.map((date) => date[at])).size
    // Of two short numbers, the year is the one that changes less.
    if (kinds(0) < kinds(2) && kinds(1) <= kinds(2) && fits('ymd')) return 'ymd'
    if (this.#example === undefined) return 'dmy'
    if (fits('dmy') && (this.#areDotted || !fits('mdy'))) return 'dmy'
    if (fits('mdy') && !fits('dmy')) return 'mdy'
    const doubt = fits('dmy')
      ? 'could have the day or the month first'
      : 'is among dates that disagree on whether the day or the month is first'
    const cure = 'pass --date-order dmy or --date-order mdy'
    throw new VouchlineError('invalid-input', `${this.#example} ${doubt}; ${cure}`)
  }
}
