import { z } from 'zod'
import { DAY_MS, HOUR_MS, isoTime, MINUTE_MS, toSeconds } from '../../../protocol/time.js'
import { ACTIONS } from '../../../protocol/verdict.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'
import { attentionRoute } from './attention.js'

const PERIODS = {
  '1h': { stepMs: MINUTE_MS, steps: 60 },
  '24h': { stepMs: 30 * MINUTE_MS, steps: 48 },
  '7d': { stepMs: 3 * HOUR_MS, steps: 56 },
  '30d': { stepMs: DAY_MS / 2, steps: 60 },
} as const
export type PeriodName = keyof typeof PERIODS

const talkers = z.array(z.object({ name: z.string(), calls: z.int(), stopped: z.int() }))
const overview = z.object({
  from: z.string(),
  stepSeconds: z.int(),
  keepDays: z.int(),
  /** Inbound calls in each step. In monitor mode, by the action that they would have got. */
  series: z.record(z.enum(ACTIONS), z.array(z.int())),
  outbound: z.int(),
  /** Calls that count as stopped, but rang because of monitor mode. */
  monitored: z.int(),
  callers: talkers,
  sources: talkers,
  /** Only with `wait=false`: the node is still indexing, so older calls may be missing. */
  partial: z.literal(true).optional(),
})
export type Overview = z.infer<typeof overview>

export function overviewRoutes(services: Services): Route[] {
  const { callLog, settings, env } = services
  return [
    attentionRoute(services),
    route({
      method: 'GET',
      path: '/v1/overview',
      summary: 'Count calls by time and action, and name the busiest callers and sources',
      roles: [],
      query: z.strictObject({
        period: z.enum(Object.keys(PERIODS) as PeriodName[]).default('24h'),
        wait: z.stringbool().optional(),
      }),
      result: overview,
      async handle({ query }) {
        if (query.wait !== false) await callLog.load()
        const partial = !callLog.isLoaded || undefined
        const { stepMs, steps } = PERIODS[query.period]
        const fromMs = (Math.floor(env.now() / stepMs) + 1 - steps) * stepMs
        return {
          from: isoTime(fromMs),
          stepSeconds: toSeconds(stepMs),
          keepDays: settings.calls.keepDays,
          ...(await callLog.totals({ fromMs, stepMs, steps })),
          partial,
        }
      },
    }),
  ]
}
