import { z } from 'zod'
import { readSetupPage, SETUP_TABLES, setupPage } from '../../replay/setup-tables.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

export function replayRoutes({ store }: Services): Route[] {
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
  ]
}
