import { z } from 'zod'
import { describeProcesses, processView, processWarnings } from '../../cluster/overview.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const processList = z.object({
  /** Whether the store is one that several processes can share. */
  shared: z.boolean(),
  processes: z.array(processView),
  warnings: z.array(z.string()),
})
export type ProcessList = z.infer<typeof processList>

export function processRoutes(services: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/processes',
      summary: "List the processes that share this domain's store",
      roles: [],
      result: processList,
      handle: () => ({
        shared: services.store.isShared,
        processes: describeProcesses(services),
        warnings: processWarnings(services),
      }),
    }),
  ]
}
