import { isoTime } from '../../../protocol/time.js'
import type { Check } from '../check.js'

/** Another domain met this card first, let its call ring, and still vouches for it. */
export const assessment: Check = {
  name: 'assessment',
  weight: 3,
  run({ endorsement }) {
    if (!endorsement) return undefined
    const { domain, assessedMs, weight } = endorsement
    return {
      strength: -weight,
      detail: `${domain} assessed this card at ${isoTime(assessedMs)}, and vouches for it`,
    }
  },
}
