import { z } from 'zod'
import { ANONYMOUS, canonicalAddress } from '../../../protocol/address.js'
import { at, quote, VouchlineError } from '../../../protocol/errors.js'
import { isoTime } from '../../../protocol/time.js'
import { verdictSchema } from '../../../protocol/verdict.js'
import type { Bearer } from '../../access/tokens.js'
import { type CallRecord, callEvent, DIRECTIONS } from '../../history/call-log.js'
import { reportReceipt } from '../../reputation/opinions.js'
import type { Services } from '../../services.js'
import { type Route, route } from '../route.js'

const loggedCall = verdictSchema.omit({ headers: true, scorecard: true }).extend({
  time: z.string(),
  direction: z.enum(DIRECTIONS),
  source: z.string().optional(),
  duration: z.number().optional(),
})
const callPage = z.object({ calls: z.array(loggedCall), next: z.string().optional() })
export type CallPage = z.infer<typeof callPage>

function isVisible(call: CallRecord, bearer: Bearer | undefined): boolean {
  if (bearer?.role !== 'subscriber') return true
  return (call.direction === 'inbound' ? call.callee : call.caller) === bearer.subscriber
}

function shown(call: CallRecord, bearer: Bearer | undefined): z.infer<typeof loggedCall> {
  const { id, action, score, callee, identity, reasons, direction, source } = call
  const isHidden = call.withheld && direction === 'inbound' && bearer?.role === 'subscriber'
  const parties = { caller: isHidden ? ANONYMOUS : call.caller, callee }
  const context = {
    time: isoTime(call.timeMs),
    direction,
    source,
    duration: call.outcome?.durationSeconds,
  }
  return { id, action, score, ...parties, identity, reasons, ...context }
}

export function callRoutes({ callLog, feedback, settings }: Services): Route[] {
  function find(id: string, bearer: Bearer | undefined): CallRecord {
    const call = callLog.get(id)
    if (call && isVisible(call, bearer)) return call
    throw new VouchlineError(
      'not-found',
      `no call has the id ${quote(id)}; pass the id of a verdict from the last ${settings.calls.keepDays} days`,
    )
  }

  return [
    route({
      method: 'POST',
      path: '/v1/events',
      summary: 'Say that a call was answered, ended or failed',
      roles: ['proxy'],
      body: callEvent,
      result: z.object({ known: z.boolean() }),
      handle: ({ body }) => ({ known: feedback.noteEvent(body) }),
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
      summary: 'List screened calls, newest first',
      roles: ['subscriber'],
      query: z.strictObject({
        from: z.string().optional(),
        to: z.string().optional(),
        limit: z.coerce.number().int().min(1).max(1000).default(50),
        before: z
          .string()
          .regex(/^[\da-f]{32}$/, 'pass the "next" of the page before')
          .optional(),
      }),
      result: callPage,
      async handle({ query, bearer }) {
        const [caller, callee] = (['from', 'to'] as const).map((field) => {
          const text = query[field]
          return text && at(field, () => canonicalAddress(text, settings))
        })
        // Matched as shown, so that a search cannot be used to guess a withheld number.
        const matches = (call: CallRecord): boolean =>
          isVisible(call, bearer) &&
          (!callee || call.callee === callee) &&
          (!caller || shown(call, bearer).caller === caller)
        const { records, next } = await callLog.search(matches, query)
        return { calls: records.map((call) => shown(call, bearer)), next }
      },
    }),
  ]
}
