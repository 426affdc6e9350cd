import { DAY_MS, MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import type { DateOrder } from './options.js'

/** A time as it was written. */
export interface WrittenTime {
  /** The date's three numbers, in the order written. */
  date: readonly [number, number, number]
  /** Undefined where the spelling does not show it. */
  order: DateOrder | undefined
  /** Written with dots, as only those do who put the day first. */
  isDotted?: boolean
  sinceMidnightMs: number
  offsetMs: number | undefined
  /** A zone's abbreviation, which alone does not tell its offset. */
  zoneName?: string | undefined
}

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const CLOCK = String.raw`(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])\.?m\.?)?`
const ZONE = String.raw`(?: ?(z|utc|gmt|[a-z]{3,5})? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?(?: \(?[a-z ]{3,40}\)?)?)`
const NUMERIC = /^(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?:\.?,? |[t_]| at | - )(\d.*)$/i
const REST = new RegExp(`^${CLOCK}${ZONE}$`, 'i')
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)[t _-]?(\d\d):?(\d\d):?(\d\d)(\D.*)?$/i
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i
const DAY_FIRST =
  /^(\d\d?)(?:st|nd|rd|th|\.)?[ /-]?([a-z]{3,9})\.?[ /-]?(\d{4}|\d\d)(?:,? (?:at )?|:)(\d.*)$/i
const MONTH_FIRST = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4}),? (?:at )?(\d.*)$/i
const YEAR_LAST = /^([a-z]{3}) (\d\d?) (\d\d:.*) (\d{4})$/i
/** A spreadsheet's number for 1 January 1970. */
const SERIAL_EPOCH = 25_569

export function isTime(text: string): boolean {
  return readSpelling(text) !== undefined
}

export function readSpelling(cell: string): WrittenTime | undefined {
  if (cell.length > 80) return undefined
  const text = cell.replace(/\s+/g, ' ').replace(WEEKDAY, '')
  const numeric = NUMERIC.exec(text)
  if (numeric) {
    const [, first = '', mark, second, third, rest = ''] = numeric
    const date = [Number(first), Number(second), Number(third)] as const
    return withClock(date, first.length === 4 ? 'ymd' : undefined, rest, mark === '.')
  }
  const compact = COMPACT.exec(text)
  if (compact) {
    const [, year, month, day, hour, minute, second, rest = ''] = compact
    const date = [Number(year), Number(month), Number(day)] as const
    return withClock(date, 'ymd', `${hour}:${minute}:${second}${rest}`)
  }
  return fromCount(text) ?? withMonthName(text)
}

/** Unix time in seconds, milliseconds or microseconds, or a spreadsheet's count of days. */
function fromCount(text: string): WrittenTime | undefined {
  const digits = /^(\d+)(?:[.,]\d+)?$/.exec(text)?.[1]?.length
  const count = Number(text.replace(',', '.'))
  const at = (timeMs: number, offsetMs: number | undefined): WrittenTime => ({
    date: [1970, 1, 1],
    order: 'ymd',
    sinceMidnightMs: timeMs,
    offsetMs,
  })
  if (digits === 5 && count > 36_000 && count < 73_000) {
    return at(Math.round(((count - SERIAL_EPOCH) * DAY_MS) / SECOND_MS) * SECOND_MS, undefined)
  }
  if (digits !== 10 && digits !== 13 && digits !== 16) return undefined
  const timeMs = Math.round(count * 10 ** (13 - digits))
  return timeMs < Date.UTC(2100, 0) ? at(timeMs, 0) : undefined
}

function withMonthName(text: string): WrittenTime | undefined {
  const ordered = text.replace(YEAR_LAST, '$2 $1 $4 $3').replace(MONTH_FIRST, '$2 $1 $3 $4')
  const [, day, name = '', year, rest = ''] = DAY_FIRST.exec(ordered) ?? []
  const month = MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1
  return month > 0 ? withClock([Number(day), month, Number(year)], 'dmy', rest) : undefined
}

function withClock(
  date: WrittenTime['date'],
  order: DateOrder | undefined,
  rest: string,
  isDotted = false,
): WrittenTime | undefined {
  const found = REST.exec(rest)
  if (!found) return undefined
  const [
    ,
    hours,
    minutes,
    seconds = 0,
    fraction = 0,
    half,
    name,
    sign,
    zoneHours,
    zoneMinutes = 0,
  ] = found
  let hour = Number(hours)
  if (hour > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return undefined
  if (Number(zoneHours ?? 0) > 14 || Number(zoneMinutes) > 59) return undefined
  if (half) hour = (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0)
  const secondsMs = Math.round(Number(`${seconds}.${fraction}`) * SECOND_MS)
  const isUtc = name !== undefined && /^(?:z|utc|gmt)$/i.test(name)
  const aheadMs = (Number(zoneHours) * 60 + Number(zoneMinutes)) * MINUTE_MS
  return {
    date,
    order,
    isDotted,
    sinceMidnightMs: (hour * 60 + Number(minutes)) * MINUTE_MS + secondsMs,
    offsetMs: sign ? (sign === '-' ? -aheadMs : aheadMs) : isUtc ? 0 : undefined,
    zoneName: name,
  }
}

/** The start of a date as if it were in UTC, or undefined where no such day exists. */
export function midnightOf([a, b, c]: WrittenTime['date'], order: DateOrder): number | undefined {
  const [written, month, day] =
    order === 'ymd' ? [a, b, c] : order === 'dmy' ? [c, b, a] : [c, a, b]
  const year = written < 100 ? 2000 + written : written
  if (year < 1970 || year > 2099 || month < 1 || month > 12 || day < 1) return undefined
  const timeMs = Date.UTC(year, month - 1, day)
  return timeMs < Date.UTC(year, month, 1) ? timeMs : undefined
}
