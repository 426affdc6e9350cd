import { counted } from '../../../protocol/text.js'
import type { Check } from '../check.js'

/** A domain whose verified callers keep being reported. Its other users are never stopped for it. */
export const domainStanding: Check = {
  name: 'domain-standing',
  weight: 75,
  group: 'reports',
  run({ standing, home }) {
    if (!standing || !home || standing.suspicion === 0) return undefined
    return {
      strength: standing.suspicion,
      labelOnly: true,
      detail: `verified callers of the caller's domain were reported by ${counted(standing.accusers, 'domain')}`,
    }
  },
}
