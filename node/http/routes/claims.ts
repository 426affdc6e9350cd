import { z } from 'zod'
import { STANDARD_CATALOGUE, STANDARD_CLAIMS } from '../../../protocol/scorecard/catalogue.js'
import { assertionRequest } from '../../identity/assertions.js'
import { audience, claimRequest, listedClaim } from '../../identity/claims.js'
import type { Services } from '../../services.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const claimList = z.object({ owner: z.string(), claims: z.array(listedClaim) })
export type ClaimList = z.infer<typeof claimList>
const catalogueView = z.object({
  id: z.string(),
  claims: z.array(z.object({ claim: z.string(), score: z.int(), meaning: z.string().optional() })),
})
export type CatalogueView = z.infer<typeof catalogueView>

export function claimRoutes({ identities, settings }: Services): Route[] {
  const { claims, assertions } = identities
  async function listAfter(
    input: RouteInput<unknown, unknown>,
    change?: (owner: string) => Promise<void>,
  ): Promise<ClaimList> {
    const owner = ownerIn(input, settings)
    await change?.(owner)
    return { owner, claims: claims.list(owner) }
  }
  return [
    route({
      method: 'GET',
      path: '/v1/catalogue',
      summary: "List the claims that this node's cards can carry",
      roles: [],
      result: catalogueView,
      handle() {
        const { id, scores } = settings.scorecards.catalogue
        const meanings = new Map(
          id === STANDARD_CATALOGUE.id
            ? STANDARD_CLAIMS.map(([name, , meaning]) => [name, meaning])
            : [],
        )
        return {
          id,
          claims: [...scores].map(([claim, score]) => ({
            claim,
            score,
            meaning: meanings.get(claim),
          })),
        }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/claims/{owner}',
      summary: "List a subscriber's claims, or those for the whole domain",
      roles: ['subscriber'],
      result: claimList,
      handle: (input) => listAfter(input),
    }),
    route({
      method: 'PUT',
      path: '/v1/claims/{owner}/{claim}',
      summary: 'Set a claim',
      roles: [],
      body: claimRequest,
      result: claimList,
      handle: (input) =>
        listAfter(input, (owner) => claims.set(owner, input.params.claim ?? '', input.body)),
    }),
    route({
      method: 'DELETE',
      path: '/v1/claims/{owner}/{claim}',
      summary: 'Remove a claim',
      roles: [],
      result: claimList,
      handle: (input) =>
        listAfter(input, (owner) => claims.remove(owner, input.params.claim ?? '')),
    }),
    route({
      method: 'POST',
      path: '/v1/claims/{owner}',
      summary: "Add a provider's assertion to a subscriber's claims",
      roles: [],
      body: z.strictObject({ assertion: z.string(), discloseTo: audience }),
      result: claimList,
      handle: (input) =>
        listAfter(input, (owner) =>
          assertions.adopt(owner, input.body.assertion, input.body.discloseTo),
        ),
    }),
    route({
      method: 'POST',
      path: '/v1/assertions',
      summary: 'As an assertion provider, sign a claim about anyone',
      roles: [],
      body: assertionRequest,
      result: z.object({ assertion: z.string() }),
      handle: async ({ body }) => ({ assertion: await assertions.sign(body) }),
    }),
  ]
}
