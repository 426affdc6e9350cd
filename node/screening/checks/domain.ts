import type { DomainClass } from '../../../protocol/domain.js'
import type { Check } from '../check.js'
import { provenBy } from '../facts.js'

const CLASSES: Record<DomainClass, { strength: number; meaning: string }> = {
  admission: { strength: -1, meaning: 'it knows its users in person' },
  bonded: { strength: -0.75, meaning: 'its users post a bond' },
  membership: { strength: -0.5, meaning: 'its users prove who they are' },
  'rate-limited': { strength: -0.25, meaning: 'anyone can join it, but calls are rationed' },
  open: { strength: 0.4, meaning: 'anyone can join it and call without limit' },
}

/**
 * How hard it is to get an identity in the caller's domain (Srivastava and Schulzrinne, DAPES, §4
 * and §6). The class counts only for a call that provably came from there.
 */
export const domain: Check = {
  name: 'domain',
  weight: 8,
  run(facts, { caller }) {
    const { home, isFederated, listed, emergency } = facts
    if (!isFederated || listed || emergency || caller.withheld) return undefined
    if (!home) return { strength: 0, detail: 'the caller belongs to no member of the federation' }
    if (provenBy(facts)) {
      const { strength, meaning } = CLASSES[home.class]
      return { strength, detail: `${home.domain} has the class ${home.class}: ${meaning}` }
    }
    if (home.record?.signsAllCalls && !facts.isVerified) {
      return { strength: 1, detail: `${home.domain} signs all its calls, but this one is unproven` }
    }
    return { strength: 0, detail: `nothing proves that this call came from ${home.domain}` }
  },
}
