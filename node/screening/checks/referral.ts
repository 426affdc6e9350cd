import type { Check } from '../check.js'
import { creditFor } from '../facts.js'

/** A chain of contacts from the callee to the caller (Patankar, Nam, Kesidis and Das). */
export const referral: Check = {
  name: 'referral',
  weight: 30,
  group: 'contacts',
  run(facts) {
    const { referral: found, refused } = facts.social ?? {}
    if (!found) return refused === undefined ? undefined : { strength: 0, detail: refused }
    const how = found.isPresented ? 'in a signed referral' : `${found.hops} hops from the callee`
    return {
      strength: -found.trust * creditFor(facts),
      detail: `referred by way of ${found.via[0]}, ${how}`,
    }
  },
}
