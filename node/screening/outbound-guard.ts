import type { Behaviour } from '../history/behaviour/behaviour.js'
import type { Call } from './call.js'
import type { Inquiry } from './inquiry.js'
import type { Judgement } from './judge.js'

const CHECK = 'grey-list'

/** Throttles the calls that a subscriber who has started to spam places to strangers. */
export function guardOutbound(behaviour: Behaviour, call: Call, inquiry: Inquiry): Judgement {
  const { greyList } = behaviour
  const { callee } = call
  const subscriber = call.caller.address
  const listing = greyList.of(subscriber)
  if (!listing || listing.state === 'exempt') return { action: 'allow', score: 0, reasons: [] }

  const why = `the subscriber is ${listing.state}-listed: ${listing.detail}`
  const pass = (how: string): Judgement => ({
    action: 'allow',
    score: 0,
    reasons: [{ check: CHECK, points: 0, detail: `${why}; ${how}` }],
  })
  if (behaviour.knows(subscriber, callee)) return pass('calls to people whom they know still pass')
  const limit = `the limit of ${greyList.perHour(listing)} calls an hour to strangers`
  if (greyList.mayCall(subscriber, listing, inquiry)) return pass(`this call is within ${limit}`)
  const reasons = [{ check: CHECK, points: 100, detail: `${why}; this call is over ${limit}` }]
  return { action: 'reject', score: 100, reasons, ruledBy: CHECK }
}
