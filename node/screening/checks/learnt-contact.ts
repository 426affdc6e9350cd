import { isoDate } from '../../../protocol/time.js'
import type { Check } from '../check.js'

/** A call back from an ordinary line is rarely verified, so an unverified one keeps most of it. */
const UNVERIFIED_SHARE = 0.75

/** Someone whom the callee has called, or talked to at length. */
export const learntContact: Check = {
  name: 'learnt-contact',
  weight: 40,
  group: 'contacts',
  run({ acquaintance, isVerified }, { caller }) {
    if (!acquaintance || (acquaintance.needsProof && !isVerified)) return undefined
    // The date would give away who a withheld caller is.
    const when = caller.withheld ? '' : ` on ${isoDate(acquaintance.sinceMs)}`
    const detail = `the callee ${acquaintance.how === 'called' ? 'called' : 'talked at length to'} this caller${when}`
    return { strength: isVerified ? -1 : -UNVERIFIED_SHARE, detail }
  },
}
