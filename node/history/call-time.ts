import { z } from 'zod'
import { quote, VouchlineError } from '../../protocol/errors.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../protocol/time.js'

const UNITS: Record<string, number> = { m: MINUTE_MS, h: HOUR_MS, d: DAY_MS }
const moment = z.union([z.iso.datetime({ offset: true }), z.iso.date()])

/** Reads a span before now, such as 2h, or an ISO 8601 date or time. A date means 00:00 UTC. */
export function parseMoment(text: string, nowMs: number): number {
  if (moment.safeParse(text).success) return Date.parse(text)
  const [, count, unit = ''] = /^(\d{1,6})([mhd])$/.exec(text) ?? []
  const unitMs = UNITS[unit]
  if (unitMs) return nowMs - Number(count) * unitMs
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a time; write a span such as 30m, 2h or 7d, or a time such as 2026-01-31T18:00:00Z`,
  )
}
