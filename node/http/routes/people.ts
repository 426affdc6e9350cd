import { z } from 'zod'
import { at, VouchlineError } from '../../../protocol/errors.js'
import { erasure, People, parsePerson, personExport } from '../../care/people.js'
import { subscriberData } from '../../care/subscriber-data.js'
import type { Services } from '../../services.js'
import { LIST_NAMES } from '../../subscribers/lists.js'
import { type Route, type RouteInput, route } from '../route.js'

export function peopleRoutes(services: Services): Route[] {
  const { settings, store, env, tokens, callLog, keepers, audit } = services
  const { identities, social, relations, reputation } = services

  function people(keepBlocks = false): People {
    const spared = keepBlocks ? LIST_NAMES.filter((list) => list !== 'allow') : []
    const own = subscriberData(services, spared)
    // Tokens go first, so that the person can add nothing behind the erasure's back.
    const all = [tokens, ...keepers, own, identities, social, relations, reputation, callLog, audit]
    return new People(all, store, env)
  }

  function personIn({ params, bearer }: RouteInput<unknown, unknown>): string {
    const address = at('address', () => parsePerson(params.address ?? '', settings))
    if (bearer?.role === 'admin' || bearer?.subscriber === address) return address
    throw new VouchlineError(
      'forbidden',
      "a subscriber's token exports only that subscriber's data",
    )
  }

  return [
    route({
      method: 'GET',
      path: '/v1/people/{address}',
      summary: "Export one person's data",
      roles: ['subscriber'],
      result: personExport,
      // Checking that an erasure worked must not write the address down again.
      isAudited: ({ data }) => Object.keys(data).length > 0,
      handle: (input) => people().export(personIn(input)),
    }),
    route({
      method: 'DELETE',
      path: '/v1/people/{address}',
      summary: "Erase one person's data",
      roles: [],
      query: z.strictObject({ keepBlocks: z.stringbool().optional() }),
      result: erasure,
      audit: 'without-details',
      handle: (input) => people(input.query.keepBlocks).erase(personIn(input)),
    }),
  ]
}
