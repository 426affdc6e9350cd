import { z } from 'zod'
import { VouchlineError } from '../../../protocol/errors.js'
import { fullPolicySchema, type Policy, policySchema } from '../../policy/policy.js'
import type { Services } from '../../services.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route } from '../route.js'

const ownedPolicy = z.object({ owner: z.string(), policy: policySchema })
const policyView = ownedPolicy.extend({
  inherited: fullPolicySchema,
  effective: fullPolicySchema,
  now: fullPolicySchema
    .pick({ bands: true, withheld: true })
    .extend({ period: z.int().optional() }),
  warnings: z.array(z.string()),
})
export type PolicyView = z.infer<typeof policyView>
const policyPage = z.object({ policies: z.array(ownedPolicy), next: z.string().optional() })
export type PolicyPage = z.infer<typeof policyPage>

export function policyRoutes({ policies, settings, env }: Services): Route[] {
  function view(owner: string): PolicyView {
    const { bands, withheld, period } = policies.inForce(owner, env.now())
    return {
      owner,
      policy: policies.get(owner) ?? {},
      inherited: policies.inherited(owner),
      effective: policies.effective(owner),
      now: { bands, withheld, period },
      warnings: policies.warnings(owner),
    }
  }

  async function replace(input: RouteInput<unknown, unknown>, policy: Policy): Promise<PolicyView> {
    const owner = ownerIn(input, settings)
    const isAdmin = input.bearer?.role === 'admin'
    // The proxy dials whatever the target says, at the domain's cost.
    const voicemail = isAdmin ? policy.voicemail : policies.get(owner)?.voicemail
    if (policy.voicemail !== undefined && policy.voicemail !== voicemail) {
      const message = 'voicemail: only an administrator can change the target; leave it out'
      throw new VouchlineError('forbidden', message)
    }
    await policies.set(owner, { ...policy, voicemail })
    return view(owner)
  }

  const common = {
    path: '/v1/policies/{owner}',
    roles: ['subscriber'],
    result: policyView,
  } as const
  return [
    route({
      method: 'GET',
      path: '/v1/policies',
      summary: 'List the owners that have a policy of their own',
      roles: [],
      query: z.strictObject({
        after: z.string().max(1024).optional(),
        limit: z.coerce.number().int().min(1).max(1000).default(100),
      }),
      result: policyPage,
      async handle({ query: { after, limit } }) {
        const found = await policies.page(after, limit)
        return {
          policies: found.map(([owner, policy]) => ({ owner, policy })),
          next: found[limit - 1]?.[0],
        }
      },
    }),
    route({
      ...common,
      method: 'GET',
      summary: "Show an owner's policy, and what it inherits",
      handle: (input) => view(ownerIn(input, settings)),
    }),
    route({
      ...common,
      method: 'PUT',
      summary: "Replace an owner's policy",
      body: policySchema,
      handle: (input) => replace(input, input.body),
    }),
    route({
      ...common,
      method: 'DELETE',
      summary: "Drop an owner's policy, so that everything is inherited",
      handle: (input) => replace(input, {}),
    }),
  ]
}
