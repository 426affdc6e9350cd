import { counted } from '../../../protocol/text.js'
import type { Check } from '../check.js'

/** What callees here and in other domains said about this caller (DAPES §7). */
export const reputation: Check = {
  name: 'reputation',
  weight: 90,
  group: 'reports',
  run({ reputation: assessment }) {
    if (!assessment) return undefined
    const { raters, wanted, support, quorum, suspicion } = assessment
    const reports = raters.reduce((total, rater) => total + rater.reports, 0)
    const parts = [
      reports > 0 &&
        `reported by ${counted(raters.length, 'domain')} (${counted(reports, 'report')})`,
      wanted > 0 && `wanted by ${counted(wanted, 'subscriber')} here`,
    ]
    return {
      strength: suspicion,
      labelOnly: support < quorum,
      detail: parts.filter(Boolean).join('; '),
    }
  },
}
