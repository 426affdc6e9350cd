import { Info, type Zone } from 'luxon'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { DAY_MS, MINUTE_MS } from '../../../protocol/time.js'
import type { DateOrder } from './options.js'
import { midnightOf, readSpelling } from './time-spellings.js'

/** Rows are written a little out of order. */
const DISORDER_MS = 5 * MINUTE_MS
const MOST_DAYS_KEPT = 10_000

export function parseTimeZone(name: string): Zone {
  const zone = Info.normalizeZone(
    /^[+-]\d/.test(name) ? `UTC${name.replace(/(?<=^.\d\d)(?=\d\d$)/, ':')}` : name,
  )
  if (zone.isValid) return zone
  const cure = 'pass --time-zone with a name such as America/New_York, or an offset such as +02:00'
  throw new VouchlineError('invalid-input', `${quote(name)} is not a time zone; ${cure}`)
}

/** Reads the times of one file, in the order of its rows. */
export class RecordClock {
  /** How many times named no offset, fell in an hour that never was, or in one that came twice. */
  readonly counts = { local: 0, skipped: 0, repeated: 0 }
  /** By local day, the zone's offsets well before and well after it. */
  readonly #offsetsMs = new Map<number, [number, number]>()
  #firstMs: number | undefined
  #lastMs: number | undefined

  constructor(
    private readonly zone: Zone | undefined,
    private readonly order: DateOrder | undefined,
  ) {}

  /** A switch writes a row `writtenAfterMs` after its time, which is when the call ends. */
  read(text: string, writtenAfterMs = 0): number {
    const written = readSpelling(text)
    const order = written?.order ?? this.order
    const midnightMs = written && order && midnightOf(written.date, order)
    if (!written || midnightMs === undefined) {
      const isOrder = written !== undefined && written.order === undefined
      const cure = isOrder ? 'check --date-order' : 'write it as in 2026-03-01 14:05:00'
      throw new VouchlineError('invalid-input', `${quote(text)} is not a date and time; ${cure}`)
    }
    const localMs = midnightMs + written.sinceMidnightMs
    if (written.offsetMs !== undefined) return localMs - written.offsetMs
    this.counts.local++
    if (this.zone) return this.#place(localMs, this.zone, writtenAfterMs)
    if (written.zoneName === undefined) return localMs
    const why = `${quote(written.zoneName)} does not tell the offset; pass --time-zone`
    throw new VouchlineError('invalid-input', why)
  }

  #place(localMs: number, zone: Zone, writtenAfterMs: number): number {
    const [before, after] = this.#offsetsAround(localMs, zone)
    const readings =
      before === after
        ? [localMs - before]
        : [localMs - before, localMs - after].filter(
            (timeMs) => timeMs + zone.offset(timeMs) * MINUTE_MS === localMs,
          )
    if (readings.length === 0) this.counts.skipped++
    const [early = localMs - before, late] = readings
    const timeMs = late === undefined ? early : this.#choose(early, late, writtenAfterMs)
    this.#lastMs = timeMs + writtenAfterMs
    this.#firstMs ??= this.#lastMs
    return timeMs
  }

  /** Where the clocks went back, the reading that keeps the file in its order. */
  #choose(early: number, late: number, writtenAfterMs: number): number {
    this.counts.repeated++
    if (this.#lastMs === undefined || this.#firstMs === undefined) return early
    const lastMs = this.#lastMs - writtenAfterMs
    const isNewestFirst = this.#firstMs - writtenAfterMs > late && this.#lastMs <= this.#firstMs
    if (isNewestFirst) return late <= lastMs + DISORDER_MS ? late : early
    return early >= lastMs - DISORDER_MS ? early : late
  }

  /** Asking the zone costs more than all the rest of a row, so it is asked once a day. */
  #offsetsAround(localMs: number, zone: Zone): [number, number] {
    const day = Math.floor(localMs / DAY_MS)
    let offsets = this.#offsetsMs.get(day)
    if (!offsets) {
      const at = (days: number): number => zone.offset((day + days) * DAY_MS) * MINUTE_MS
      offsets = [at(-1), at(2)]
      if (this.#offsetsMs.size === MOST_DAYS_KEPT) this.#offsetsMs.clear()
      this.#offsetsMs.set(day, offsets)
    }
    return offsets
  }
}
