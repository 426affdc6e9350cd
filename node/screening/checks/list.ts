import { DOMAIN_OWNER } from '../../subscribers/owner.js'
import type { Check } from '../check.js'

/** What the callee or the operator typed beats all evidence. */
export const list: Check = {
  name: 'list',
  weight: 0,
  run({ listed }, { caller }) {
    if (!listed) return undefined
    const where = `the ${listed.owner === DOMAIN_OWNER ? 'domain' : 'callee'}'s ${listed.list} list`
    // The entry or its note would give away a withheld number.
    const detail = caller.withheld
      ? `an entry on ${where} matches this withheld caller`
      : `${listed.entry} is on ${where}${listed.note ? ` (${listed.note})` : ''}`
    return listed.list === 'allow'
      ? { strength: -1, ruling: 'allow', detail }
      : { strength: 1, ruling: 'reject', detail }
  },
}
