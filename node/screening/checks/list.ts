import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import type { Check } from '../check.js'

/** What the callee or the operator typed beats all evidence. */
export const list: Check = {
  name: 'list',
  weight: 0,
  run({ listed, stage }, { caller }) {
    // The callee's answer to a consent request is a nearer choice than the domain's lists.
    if (!listed || (stage?.consent && listed.owner === DOMAIN_OWNER)) return undefined
    const where = `the ${listed.owner === DOMAIN_OWNER ? 'domain' : 'callee'}'s ${listed.list} list`
    // The entry or its note would give away a withheld number.
    const detail = caller.withheld
      ? `an entry on ${where} matches this withheld caller`
      : `${listed.entry} is on ${where}${listed.note ? ` (${listed.note})` : ''}`
    if (listed.list === 'delay') {
      // A caller whom the callee has approved or refused has nothing to wait for.
      if (stage?.consent) return undefined
      return stage?.hasWaited
        ? { strength: 0, ruling: 'allow', detail: `${detail}, and came back after the wait` }
        : { strength: 0.5, ruling: 'delay', detail }
    }
    return listed.list === 'allow'
      ? { strength: -1, ruling: 'allow', detail }
      : { strength: 1, ruling: 'reject', detail }
  },
}
