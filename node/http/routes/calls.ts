import { z } from 'zod'
import { canonicalAddress } from '../../../protocol/address.js'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { ACTIONS } from '../../../protocol/verdict.js'
import type { Bearer } from '../../access/tokens.js'
import {
  CALL_ID,
  type CallRecord,
  callEvent,
  DIRECTIONS,
  subscriberOf,
} from '../../history/call-record.js'
import { parseMoment } from '../../history/call-time.js'
import { type LoggedCall, loggedCall, seenBySubscriber, viewOf } from '../../history/call-view.js'
import { reportReceipt } from '../../reputation/opinions.js'
import { listCaller, listedCaller, listingRequest } from '../../screening/list-caller.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const callPage = z.object({
  calls: z.array(loggedCall),
  next: z.string().optional(),
  /** Only with `wait=false`: the node is still indexing, so older calls may be missing. */
  partial: z.literal(true).optional(),
})
export type CallPage = z.infer<typeof callPage>

const callQuery = z.strictObject({
  from: z.string().optional(),
  to: z.string().optional(),
  subscriber: z.string().optional(),
  source: z.string().max(255).optional(),
  search: z.string().trim().max(255).optional(),
  action: z
    .string()
    .transform((text) => text.split(',').map((each) => each.trim()))
    .pipe(z.array(z.enum(ACTIONS)))
    .optional(),
  direction: z.enum(DIRECTIONS).optional(),
  since: z.string().max(64).optional(),
  until: z.string().max(64).optional(),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
  before: z.string().regex(CALL_ID, 'pass the "next" of the page before').optional(),
  wait: z.stringbool().optional(),
})

/** The subscriber to whose own calls the bearer is held. */
function heldTo(bearer: Bearer | undefined): string | undefined {
  return bearer?.role === 'subscriber' ? bearer.subscriber : undefined
}

function shown(call: CallRecord, bearer: Bearer | undefined): LoggedCall {
  return viewOf(heldTo(bearer) ? seenBySubscriber(call) : call)
}

export function callRoutes(services: Services): Route[] {
  const { callLog, feedback, settings, env } = services

  function find(id: string, bearer: Bearer | undefined): CallRecord {
    const call = callLog.get(id)
    const own = heldTo(bearer)
    if (call && (!own || subscriberOf(call) === own)) return call
    throw new VouchlineError(
      'not-found',
      `no call has the id ${quote(id)}; pass the id of a verdict from the last ${settings.calls.keepDays} days`,
    )
  }

  async function search(query: z.infer<typeof callQuery>, bearer?: Bearer): Promise<CallPage> {
    const [caller, callee, subscriber] = (['from', 'to', 'subscriber'] as const).map((field) => {
      const text = query[field]
      return text ? at(field, () => canonicalAddress(text, settings)) : undefined
    })
    const [sinceMs, untilMs] = (['since', 'until'] as const).map((field) => {
      const text = query[field]
      return text ? at(field, () => parseMoment(text, env.now())) : undefined
    })
    const own = heldTo(bearer)
    if (own && subscriber && subscriber !== own) {
      throw new VouchlineError('forbidden', "a subscriber's token opens only their own calls")
    }
    if (query.wait !== false) await callLog.load()
    const partial = !callLog.isLoaded || undefined
    const { source, direction, before, limit, search: text, action: actions } = query
    const { records, next } = await callLog.search({
      ...{ caller, callee, source, text, actions, direction, sinceMs, untilMs, before, limit },
      subscriber: own ?? subscriber,
      hidesWithheld: own !== undefined,
    })
    return { calls: records.map((call) => shown(call, bearer)), next, partial }
  }

  const listing = (list: 'allow' | 'block', summary: string): Route =>
    route({
      method: 'POST',
      path: `/v1/calls/{id}/${list}`,
      summary,
      roles: ['subscriber'],
      body: listingRequest,
      result: listedCaller,
      handle: ({ params, body, bearer }) =>
        listCaller(services, find(params.id ?? '', bearer), {
          ...body,
          list,
          bySubscriber: heldTo(bearer) !== undefined,
        }),
    })

  return [
    route({
      method: 'POST',
      path: '/v1/events',
      summary: 'Say that a call was answered, ended or failed',
      roles: ['proxy'],
      audit: false,
      body: callEvent,
      result: z.object({ known: z.boolean() }),
      handle: async ({ body }) => ({ known: await feedback.noteEvent(body) }),
    }),
    route({
      method: 'POST',
      path: '/v1/reports',
      summary: 'Report a screened call as spam or as wanted',
      roles: ['proxy', 'subscriber'],
      body: z.object({ id: z.string().max(256), spam: z.boolean() }),
      result: reportReceipt,
      handle: ({ body, bearer }) => feedback.report(find(body.id, bearer), body.spam),
    }),
    route({
      method: 'DELETE',
      path: '/v1/reports/{id}',
      summary: "Withdraw the callee's report on this call's caller",
      roles: ['proxy', 'subscriber'],
      result: reportReceipt,
      handle: ({ params, bearer }) => feedback.withdraw(find(params.id ?? '', bearer)),
    }),
    route({
      method: 'GET',
      path: '/v1/calls',
      summary: 'Search screened calls, newest first',
      roles: ['subscriber'],
      query: callQuery,
      result: callPage,
      handle: ({ query, bearer }) => search(query, bearer),
    }),
    route({
      method: 'GET',
      path: '/v1/calls/{id}',
      summary: 'Show one screened call',
      roles: ['subscriber'],
      result: loggedCall,
      handle: ({ params, bearer }) => shown(find(params.id ?? '', bearer), bearer),
    }),
    listing('allow', "Allow a call's caller, and say what their next call will get"),
    listing('block', "Block a call's caller, and say what their next call will get"),
  ]
}
