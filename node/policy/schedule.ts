import { MINUTE_MS } from '../../protocol/time.js'

export const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const
export type Day = (typeof DAYS)[number]

/** Times are `HH:MM`, which sort as text. A span over midnight belongs to the day that it starts on. */
export interface Span {
  days?: Day[] | undefined
  from?: string | undefined
  to?: string | undefined
}

/** What a clock on the wall shows. */
export interface LocalTime {
  day: Day
  time: string
}

interface ZoneClock {
  format: Intl.DateTimeFormat
  last?: { minute: number; shown: LocalTime }
}

/** By lower-case name, so there are no more of them than there are zones. */
const clocks = new Map<string, ZoneClock>()

function clockOf(timeZone: string): ZoneClock {
  const key = timeZone.toLowerCase()
  const clock = clocks.get(key) ?? {
    format: new Intl.DateTimeFormat('en-US', {
      timeZone,
      weekday: 'short',
      hour: '2-digit',
      minute: '2-digit',
      hourCycle: 'h23',
    }),
  }
  clocks.set(key, clock)
  return clock
}

/** A bare offset is refused: it would be an hour off for half of the year. */
export function isTimeZone(name: string): boolean {
  try {
    return /^[a-z]/i.test(name) && !!clockOf(name)
  } catch {
    return false
  }
}

/** The zone's rules are consulted once a minute, however many calls there are. */
export function localTime(timeZone: string, nowMs: number): LocalTime {
  const clock = clockOf(timeZone)
  const minute = Math.floor(nowMs / MINUTE_MS)
  if (clock.last?.minute !== minute) {
    const parts = clock.format.formatToParts(nowMs)
    const part = (name: string): string => parts.find(({ type }) => type === name)?.value ?? ''
    const day = part('weekday').toLowerCase() as Day
    clock.last = { minute, shown: { day, time: `${part('hour')}:${part('minute')}` } }
  }
  return clock.last.shown
}

export function isWithin(span: Span, { day, time }: LocalTime): boolean {
  const { days = DAYS, from = '00:00', to = '24:00' } = span
  if (from < to) return days.includes(day) && from <= time && time < to
  if (time >= from) return days.includes(day)
  return time < to && days.includes(DAYS.at(DAYS.indexOf(day) - 1) ?? day)
}

/** `7:00` becomes `07:00`. */
export function readTimeOfDay(text: string): string | undefined {
  return /^(?:(?:[01]?\d|2[0-3]):[0-5]\d|24:00)$/.test(text) ? text.padStart(5, '0') : undefined
}
