import { z } from 'zod'
import { canonicalAddress } from '../../../protocol/address.js'
import { parseDomain } from '../../../protocol/domain.js'
import { domainPolicy } from '../../../protocol/domain-record.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { isoTime, SECOND_MS } from '../../../protocol/time.js'
import { recordRequest } from '../../federation/own-record.js'
import { describePeer, peerStatus } from '../../federation/status.js'
import { oneDecimal } from '../../identity/appraisal.js'
import { NETWORK_BASES } from '../../identity/network-scores.js'
import {
  callerReputation,
  domainReputation,
  explainCaller,
  explainDomain,
} from '../../reputation/explain.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const domainView = peerStatus.extend({
  ...domainReputation.shape,
  /** From 0 to 100: how far this node believes the domain's cards. */
  network: z.object({ score: z.number(), basis: z.enum(NETWORK_BASES) }),
  record: domainPolicy.extend({ publishedAt: z.string(), expiresAt: z.string() }).optional(),
})
export type DomainView = z.infer<typeof domainView>

export function reputationRoutes({
  federation,
  reputation,
  identities,
  settings,
  env,
}: Services): Route[] {
  async function view(domain: string): Promise<DomainView> {
    const member = federation.directory.member(domain)
    if (!member) {
      throw new VouchlineError(
        'not-found',
        `${domain} is no member that this node knows; see its peers`,
      )
    }
    const { record } = member
    const { score, basis } = await identities.networkScores.afresh(domain)
    return {
      ...describePeer(federation, member),
      ...explainDomain(reputation, domain, env.now()),
      network: { score: oneDecimal(100 * score), basis },
      record: record && {
        ...domainPolicy.parse(record),
        publishedAt: isoTime(record.iat * SECOND_MS),
        expiresAt: isoTime(record.exp * SECOND_MS),
      },
    }
  }

  async function setScore(name: string, percent?: number): Promise<DomainView> {
    const { domain } = await view(parseDomain(name))
    await identities.networkScores.set(domain, percent && percent / 100)
    return view(domain)
  }

  return [
    route({
      method: 'PUT',
      path: '/v1/domains/{domain}/network-score',
      summary: "Fix how far this node believes a member's cards",
      roles: [],
      body: z.strictObject({ score: z.int().min(1).max(100) }),
      result: domainView,
      handle: ({ params, body }) => setScore(params.domain ?? '', body.score),
    }),
    route({
      method: 'DELETE',
      path: '/v1/domains/{domain}/network-score',
      summary: "Let a member's network score be earned again",
      roles: [],
      result: domainView,
      handle: ({ params }) => setScore(params.domain ?? ''),
    }),
    route({
      method: 'GET',
      path: '/v1/reputation/{address*}',
      summary: "Show a caller's reputation and the evidence for it",
      roles: [],
      result: callerReputation,
      handle({ params }) {
        const address = canonicalAddress(params.address ?? '', settings)
        const domain = federation.directory.homeOf(address)?.domain
        return { address, domain, ...explainCaller(reputation.assessor, address, env.now()) }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/domains/{domain}',
      summary: "Show a member's class, record and standing, and the evidence for it",
      roles: [],
      result: domainView,
      handle: ({ params }) => view(parseDomain(params.domain ?? '')),
    }),
    route({
      method: 'GET',
      path: '/v1/domain',
      summary: "Show this domain's class, record and standing",
      roles: [],
      result: domainView,
      handle: () => view(settings.domain),
    }),
    route({
      method: 'PUT',
      path: '/v1/domain',
      summary: "Publish this domain's record in place of the last",
      roles: [],
      body: recordRequest,
      result: domainView,
      async handle({ body }) {
        await federation.record.publish(body)
        return view(settings.domain)
      },
    }),
  ]
}
