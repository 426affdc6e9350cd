import { z } from 'zod'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../protocol/time.js'

const UNITS: Record<string, number> = {
  s: SECOND_MS,
  m: MINUTE_MS,
  h: HOUR_MS,
  d: DAY_MS,
  w: 7 * DAY_MS,
}
const moment = z.union([z.iso.datetime({ offset: true }), z.iso.date()])
const LAST_MS = Date.UTC(9999, 0)

/** Reads a span from now, such as 30d, or an ISO 8601 date or time. A date means 00:00 UTC. */
export function parseExpiry(text: string, nowMs: number): number {
  const [, count, unit = ''] = /^(\d{1,6})([smhdw])$/.exec(text) ?? []
  const timeMs = moment.safeParse(text).success
    ? Date.parse(text)
    : nowMs + Number(count) * (UNITS[unit] ?? Number.NaN)
  if (timeMs > nowMs) return Math.min(timeMs, LAST_MS)
  const why = Number.isNaN(timeMs) ? 'is not an expiry' : 'is in the past'
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} ${why}; write a span such as 12h or 30d, or a time such as 2099-01-31T18:00:00Z`,
  )
}
