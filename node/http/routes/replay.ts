import { z } from 'zod'
import { lesson, MOST_PAST_CALLS, pastCall } from '../../history/past-calls.js'
import { readSetupPage, SETUP_TABLES, setupPage } from '../../replay/setup-tables.js'
import type { Services } from '../../services.js'
import { changeMadeBy } from '../changes.js'
import { type Route, route } from '../route.js'

export function replayRoutes({ store, audit, settings, pastCalls }: Services): Route[] {
  const learning: Route = route({
    method: 'POST',
    path: '/v1/history',
    summary: 'Learn from past calls, in time order; one that was learnt before is left out',
    roles: [],
    query: z.strictObject({ continued: z.stringbool().optional() }),
    body: z.strictObject({ calls: z.array(pastCall).max(MOST_PAST_CALLS) }),
    result: lesson,
    // A file takes thousands of requests, and only its first is worth an entry.
    audit: false,
    async handle(input) {
      const learnt = await pastCalls.learn(input.body.calls)
      const change = changeMadeBy(
        { ...learning, audit: 'without-details' },
        input,
        learnt,
        settings,
      )
      if (change && !input.query.continued) await audit.record(change)
      return learnt
    },
  })
  return [
    route({
      method: 'GET',
      path: '/v1/setup',
      summary: 'Read a page of the stored lists, rules or policies, for a replay to start from',
      roles: [],
      query: z.strictObject({ table: z.enum(SETUP_TABLES), after: z.string().optional() }),
      result: setupPage,
      handle: ({ query }) => readSetupPage(store, query.table, query.after),
    }),
    learning,
  ]
}
