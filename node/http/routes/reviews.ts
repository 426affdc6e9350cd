import { z } from 'zod'
import { ANONYMOUS } from '../../../protocol/address.js'
import { codeOf, quote, VouchlineError } from '../../../protocol/errors.js'
import { plainText } from '../../../protocol/schema.js'
import { isoTime } from '../../../protocol/time.js'
import { verdictSchema } from '../../../protocol/verdict.js'
import { CALL_ID } from '../../history/call-record.js'
import { REPORT_WAYS, REVIEW_STATES, type Review, stands } from '../../policy/reviews.js'
import type { Services } from '../../services.js'
import { addEntry } from '../../subscribers/list-editing.js'
import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import { type Route, route } from '../route.js'

export const recordingView = z.object({ type: z.string(), bytes: z.int() })
const reviewView = verdictSchema
  .pick({
    id: true,
    action: true,
    score: true,
    caller: true,
    callee: true,
    identity: true,
    reasons: true,
  })
  .extend({
    time: z.string(),
    withheld: z.boolean(),
    state: z.enum(REVIEW_STATES),
    via: z.enum(REPORT_WAYS),
    reportedAt: z.string(),
    decidedAt: z.string().optional(),
    note: z.string().optional(),
    recording: recordingView.optional(),
  })
export type ReviewView = z.infer<typeof reviewView>
const reviewPage = z.object({
  reviews: z.array(reviewView),
  next: z.string().optional(),
  open: z.int(),
})
export type ReviewPage = z.infer<typeof reviewPage>

const decision = z
  .strictObject({
    decision: z.enum(['uphold', 'dismiss']),
    block: z.boolean().default(false),
    note: plainText(200).optional(),
  })
  .refine(({ decision, block }) => decision === 'uphold' || !block, 'block goes only with uphold')

function shown({ call, reportedMs, decidedMs, ...review }: Review): ReviewView {
  const { id, action, score, caller, callee, identity, reasons, withheld } = call
  return {
    ...{ id, action, score, caller, callee, identity, reasons, withheld },
    ...review,
    time: isoTime(call.timeMs),
    reportedAt: isoTime(reportedMs),
    decidedAt: decidedMs === undefined ? undefined : isoTime(decidedMs),
  }
}

export function reviewRoutes(services: Services): Route[] {
  const { redress, callLog, feedback, lists, settings, store, env } = services
  const { reviews } = redress

  function find(id = ''): Review {
    const review = reviews.get(id)
    if (review) return review
    const cure = `pass the id of a call reported in the last ${settings.redress.keepDays} days`
    throw new VouchlineError('not-found', `no report has the id ${quote(id)}; ${cure}`)
  }

  async function uphold(review: Review, block: boolean, note?: string): Promise<string> {
    const { id, caller } = review.call
    if (!stands(review)) {
      const message = `the report is ${review.state}; to count it, report the call again`
      throw new VouchlineError('conflict', message)
    }
    if (block && caller === ANONYMOUS) {
      const cure = 'uphold the report without blocking'
      throw new VouchlineError('conflict', `the caller gave no address to block; ${cure}`)
    }
    if (block) {
      // The note shows in later verdicts, where an id would tell a callee who a withheld caller was.
      const entry = { entry: caller, note: 'upheld report' }
      await addEntry(lists, { owner: DOMAIN_OWNER, list: 'block' }, entry, settings, env.now())
    }
    if (stands(find(id))) reviews.decide(id, 'upheld', note)
    await store.commit()
    return `the report is upheld${block ? `, and ${caller} is on the domain's block list` : ''}`
  }

  async function dismiss(review: Review, note?: string): Promise<string> {
    const call = callLog.get(review.call.id) ?? review.call
    if (review.state === 'withdrawn')
      throw new VouchlineError('conflict', 'the callee has withdrawn the report already')
    reviews.decide(call.id, 'dismissed', note)
    if (reviews.isStanding(call)) {
      // A stake belongs to one call, where an opinion belongs to all between the two.
      services.stages.stakes.noteReport(call, false)
      await store.commit()
      return "the report is dismissed; the callee's other reports on this caller still count"
    }
    await feedback.withdraw(call).catch((error) => {
      // A report on a caller with no address was never counted.
      if (codeOf(error) !== 'not-found') throw error
      return store.commit()
    })
    return 'the report is dismissed and withdrawn'
  }

  return [
    route({
      method: 'GET',
      path: '/v1/reviews',
      summary: 'List the queue of spam reports, newest call first',
      roles: [],
      query: z.strictObject({
        state: z.enum([...REVIEW_STATES, 'all']).default('open'),
        limit: z.coerce.number().int().min(1).max(1000).default(50),
        before: z.string().regex(CALL_ID, 'pass the "next" of the page before').optional(),
      }),
      result: reviewPage,
      async handle({ query }) {
        const { reviews: found, next } = await reviews.page(query.state, query)
        return { reviews: found.map(shown), next, open: await reviews.countOpen() }
      },
    }),
    route({
      method: 'GET',
      path: '/v1/reviews/{id}',
      summary: 'Show one report',
      roles: [],
      result: reviewView,
      handle: ({ params }) => shown(find(params.id)),
    }),
    route({
      method: 'POST',
      path: '/v1/reviews/{id}',
      summary: 'Uphold a report, or dismiss and so withdraw it',
      roles: [],
      body: decision,
      result: reviewView.extend({ detail: z.string() }),
      async handle({ params, body: { decision, block, note } }) {
        const review = find(params.id)
        const detail = await (decision === 'uphold'
          ? uphold(review, block, note)
          : dismiss(review, note))
        return { ...shown(find(params.id)), detail }
      },
    }),
  ]
}
