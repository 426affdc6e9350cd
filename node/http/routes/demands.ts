import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import type { Services } from '../../services.js'
import { demandSchema } from '../../subscribers/demands.js'
import { ownerIn } from '../owner.js'
import { type Route, route } from '../route.js'

const demandView = z.object({ owner: z.string(), demand: demandSchema.optional() })
export type DemandView = z.infer<typeof demandView>

export function demandRoutes({ demands, settings }: Services): Route[] {
  const view = (owner: string): DemandView => ({ owner, demand: demands.get(owner) })
  const common = { path: '/v1/demands/{owner}', roles: ['subscriber'], result: demandView } as const
  return [
    route({
      ...common,
      method: 'GET',
      summary: 'Show the minimum scores that an owner demands',
      handle: (input) => view(ownerIn(input, settings)),
    }),
    route({
      ...common,
      method: 'PUT',
      summary: 'Demand minimum scores of scorecards',
      body: demandSchema,
      async handle(input) {
        await demands.set(ownerIn(input, settings), input.body)
        return view(ownerIn(input, settings))
      },
    }),
    route({
      ...common,
      method: 'DELETE',
      summary: 'Drop the demand for minimum scores',
      async handle(input) {
        const owner = ownerIn(input, settings)
        if (!demands.get(owner)) throw new VouchlineError('not-found', `${owner} demands nothing`)
        await demands.set(owner, undefined)
        return view(owner)
      },
    }),
  ]
}
