import { z } from 'zod'
import { parseDomain } from '../../../protocol/domain.js'
import { at, VouchlineError } from '../../../protocol/errors.js'
import type { Services } from '../../services.js'
import { CONSENT_STATES, consentView } from '../../stages/consents.js'
import { accounts, compare, comparison, month, statement } from '../../stages/stakes/statement.js'
import {
  formatStatement,
  MOST_STATEMENT_BYTES,
  readStatement,
} from '../../stages/stakes/statement-file.js'
import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import { ownerIn } from '../owner.js'
import { type Route, type RouteInput, route, TextReply } from '../route.js'

const consentPage = z.object({ requests: z.array(consentView), next: z.string().optional() })
export type ConsentPage = z.infer<typeof consentPage>
const monthQuery = z.strictObject({ month: month.optional() })

export function stageRoutes(services: Services): Route[] {
  return [...consentRoutes(services), ...stakeRoutes(services)]
}

function consentRoutes({ stages: { consents }, settings }: Services): Route[] {
  /** The owner `domain` stands for every subscriber. */
  function calleeIn(input: RouteInput<unknown, unknown>): string | undefined {
    const owner = ownerIn(input, settings)
    return owner === DOMAIN_OWNER ? undefined : owner
  }
  const one = {
    path: '/v1/consents/{owner}/{id}',
    roles: ['subscriber'],
    result: consentView,
  } as const
  return [
    route({
      method: 'GET',
      path: '/v1/consents/{owner}',
      summary: 'List consent requests and their answers, newest first',
      roles: ['subscriber'],
      query: z.strictObject({
        state: z.enum(CONSENT_STATES).optional(),
        limit: z.coerce.number().int().min(1).max(1000).default(100),
        before: z.string().max(64).optional(),
      }),
      result: consentPage,
      handle: (input) => consents.list(calleeIn(input), input.query),
    }),
    route({
      ...one,
      method: 'PUT',
      summary: 'Approve or refuse a caller who asked for consent',
      body: z.strictObject({ state: z.enum(['approved', 'refused']) }),
      handle: (input) => consents.answer(calleeIn(input), input.params.id ?? '', input.body.state),
    }),
    route({
      ...one,
      method: 'DELETE',
      summary: 'Forget a consent request or its answer',
      handle: (input) => consents.answer(calleeIn(input), input.params.id ?? ''),
    }),
  ]
}

function stakeRoutes({ stages: { stakes }, settings }: Services): Route[] {
  const domainIn = ({ params }: RouteInput<unknown, unknown>): string =>
    at('domain', () => parseDomain(params.domain ?? ''))
  return [
    route({
      method: 'GET',
      path: '/v1/stakes',
      summary: "Show a month's balance of forfeited stakes with each member",
      roles: [],
      query: monthQuery,
      result: accounts,
      handle: ({ query }) => stakes.accounts(query.month),
    }),
    route({
      method: 'GET',
      path: '/v1/stakes/{domain}',
      summary: "Give a month's statement of stakes with one member, as JSON or CSV",
      roles: [],
      query: monthQuery.extend({ format: z.enum(['json', 'csv']).default('json') }),
      result: statement,
      async handle(input) {
        const found = await stakes.statement(domainIn(input), input.query.month)
        if (input.query.format === 'json') return found
        const name = `stakes-${found.domain}-${found.month}.csv`
        input.setHeader('Content-Disposition', `attachment; filename="${name}"`)
        return new TextReply(formatStatement(found.lines), 'text/csv; charset=utf-8')
      },
    }),
    route({
      method: 'POST',
      path: '/v1/stakes/{domain}/comparison',
      summary: "Compare that member's CSV statement with this node's",
      roles: [],
      query: monthQuery,
      audit: false,
      upload: { type: 'text/csv', mostBytes: MOST_STATEMENT_BYTES },
      result: comparison,
      async handle(input) {
        const domain = domainIn(input)
        const theirs = readStatement(input.upload ?? Buffer.alloc(0), [settings.domain, domain])
        const { month: asked = theirs.month } = input.query
        if (theirs.month && theirs.month !== asked) {
          const why = `it is the statement for ${theirs.month}, not ${asked}; leave the month out`
          throw new VouchlineError('invalid-input', why)
        }
        return compare(await stakes.statement(domain, asked), theirs.entries)
      },
    }),
  ]
}
