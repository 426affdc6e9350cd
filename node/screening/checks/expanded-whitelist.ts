import { counted } from '../../../protocol/text.js'
import type { Check } from '../check.js'
import { creditFor } from '../facts.js'

/** How many of the callee's contacts, and of theirs, allow or block the caller. */
export const expandedWhitelist: Check = {
  name: 'expanded-whitelist',
  weight: 40,
  group: 'contacts',
  run(facts) {
    if (!facts.social) return undefined
    const { result, trust, levels, listed, blocked } = facts.social.whitelist
    if (blocked > listed) {
      const detail = `blocked by ${blocked} of the callee's contacts, and allowed by ${listed}`
      return { strength: 1 - 0.5 ** (blocked - listed), labelOnly: true, detail }
    }
    if (result !== 'pass') return undefined
    const counts = levels.map(
      ({ count }, index) => `${counted(count, 'list')} at level ${index + 1}`,
    )
    return {
      strength: -trust * creditFor(facts),
      detail: `the caller is on ${counts.join(' and ')}`,
    }
  },
}
