import { z } from 'zod'
import { finding } from '../../diagnosis/finding.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'
import { gatherFindings } from '../self-diagnosis.js'

const selfDiagnosis = z.object({
  findings: z.array(finding),
  /** Links to other members, and the addresses that the node was told to dial. */
  links: z.int(),
  seeds: z.array(z.string()),
})
export type SelfDiagnosis = z.infer<typeof selfDiagnosis>

export function diagnosisRoutes(services: Services): Route[] {
  const { peers, membership } = services.federation
  return [
    route({
      method: 'GET',
      path: '/v1/diagnosis',
      summary: 'List the faults that the node finds in itself, each with what to do',
      roles: [],
      result: selfDiagnosis,
      handle: async () => ({
        findings: await gatherFindings(services),
        links: peers.all().length,
        seeds: [...membership.seeds],
      }),
    }),
  ]
}
