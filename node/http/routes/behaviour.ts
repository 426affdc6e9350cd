import { z } from 'zod'
import { canonicalAddress } from '../../../protocol/address.js'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { greyListRow } from '../../history/behaviour/grey-list.js'
import { sourceName } from '../../history/behaviour/seen-call.js'
import {
  callerView,
  describeCaller,
  describeSources,
  sourcesView,
} from '../../history/behaviour/views.js'
import type { Services } from '../../services.js'
import { parseSubscriber } from '../../subscribers/owner.js'
import { type Route, route } from '../route.js'

const greyListView = z.object({ subscribers: z.array(greyListRow) })
export type GreyListView = z.infer<typeof greyListView>

export function behaviourRoutes({ behaviour, settings, store, env }: Services): Route[] {
  const { profiles, greyList } = behaviour
  const addressIn = (text = ''): string => at('address', () => canonicalAddress(text, settings))
  const caller = { path: '/v1/behaviour/callers/{address}', roles: [], result: callerView }
  return [
    route({
      method: 'GET',
      path: '/v1/greylist',
      summary: 'List the subscribers who are throttled for spamming, or exempt from it',
      roles: [],
      result: greyListView,
      handle: () => ({ subscribers: greyList.all() }),
    }),
    route({
      method: 'DELETE',
      path: '/v1/greylist/{subscriber}',
      summary: 'Restore a subscriber, and perhaps exempt them for some days',
      roles: [],
      query: z.strictObject({ exemptDays: z.coerce.number().int().min(0).max(3650).default(0) }),
      result: greyListView,
      async handle({ params, query }) {
        const subscriber = at('subscriber', () =>
          parseSubscriber(params.subscriber ?? '', settings),
        )
        if (query.exemptDays === 0 && !greyList.of(subscriber))
          throw new VouchlineError('not-found', `${subscriber} is not on the grey list`)
        greyList.restore(subscriber, query.exemptDays)
        await store.commit()
        return { subscribers: greyList.all() }
      },
    }),
    route({
      ...caller,
      method: 'GET',
      summary: 'Show how a caller has behaved',
      handle: ({ params }) => describeCaller(profiles, addressIn(params.address), env.now()),
    }),
    route({
      ...caller,
      method: 'DELETE',
      summary: "Forget a caller's behaviour",
      async handle({ params }) {
        const address = addressIn(params.address)
        if ((await profiles.forgetCaller(address)) === 0)
          throw new VouchlineError('not-found', `nothing is known of how ${address} behaves`)
        await store.commit()
        return describeCaller(profiles, address, env.now())
      },
    }),
    route({
      method: 'GET',
      path: '/v1/behaviour/sources',
      summary: 'List the trunks, with their usual traffic and any campaign',
      roles: [],
      result: sourcesView,
      handle: () => describeSources(profiles, env.now()),
    }),
    route({
      method: 'DELETE',
      path: '/v1/behaviour/sources/{source*}',
      summary: "Forget a trunk's history",
      roles: [],
      result: sourcesView,
      async handle({ params: { source = '' } }) {
        const names = [true, false].map((isVerified) => sourceName(source, isVerified))
        if (!names.some((name) => profiles.sources.get(name)))
          throw new VouchlineError('not-found', `no trunk is known as ${quote(source)}`)
        for (const name of names) profiles.sources.delete(name)
        await store.commit()
        return describeSources(profiles, env.now())
      },
    }),
  ]
}
