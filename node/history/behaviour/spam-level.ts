import { HOUR_MS } from '../../../protocol/time.js'
import { type Counts, ramp } from './counts.js'

export const OUTBOUND_SPAN_MS = 6 * HOUR_MS

/** A subscriber's calls of the last hours. `judged` ones were answered, or found no such number. */
export type OutboundCount = 'calls' | 'strangers' | 'hurried' | 'judged' | 'poor' | 'declined'

/** In the order of the paper's Table 1. */
export const PORTIONS = {
  recipients: 50,
  duration: 30,
  traffic: 10,
  rejections: 5,
  gaps: 3,
  rate: 2,
} as const

/** Each from 0 to 1. */
export type Factors = Record<keyof typeof PORTIONS, number>

const BUSY_PER_HOUR = 30

/** The paper's duration factor counts normal calls, which would reward a spammer. This inverts it. */
export function factorsOf(recent: Counts<OutboundCount>, timesTheMean: number): Factors {
  const { calls = 0, strangers = 0, hurried = 0, judged = 0, poor = 0, declined = 0 } = recent
  const share = (part: number, whole: number): number => (whole > 0 ? ramp(part, 0, whole) : 0)
  return {
    recipients: share(strangers, calls),
    duration: share(poor, judged),
    traffic: +(timesTheMean > 1.1),
    rejections: share(declined, judged + declined),
    gaps: share(hurried, calls),
    rate: share(calls, (BUSY_PER_HOUR * OUTBOUND_SPAN_MS) / HOUR_MS),
  }
}

/** From 0 to 100, after Jeong et al.'s SPIT level. */
export function spamLevel(factors: Factors): number {
  const names = Object.keys(PORTIONS) as (keyof Factors)[]
  return names.reduce((level, name) => level + PORTIONS[name] * factors[name], 0)
}
