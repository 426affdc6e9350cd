import { counted } from '../../../protocol/text.js'
import { isoDate } from '../../../protocol/time.js'
import { FAILURE_DAYS } from '../../stages/results.js'
import type { Check } from '../check.js'

const CONVINCING_FAILURES = 3

/** Passing spares a caller further challenges, and failing counts (Quittek et al., §5.3). */
export const challenge: Check = {
  name: 'challenge',
  weight: 30,
  run({ challenge: fact, isReportedByCallee }) {
    if (!fact) return undefined
    const { passedMs, failures, provenFailures = 0 } = fact
    if (passedMs !== undefined) {
      const detail = `the caller passed a challenge for this callee on ${isoDate(passedMs)}`
      // A person can be a spammer too, and the callee has said so.
      return isReportedByCallee
        ? { strength: 0, detail }
        : { strength: -1, ruling: 'allow', detail }
    }
    return {
      strength: Math.min(1, failures / CONVINCING_FAILURES),
      // Whoever mis-keys, or whose number is borrowed, must still be offered the next challenge.
      labelOnly: provenFailures < CONVINCING_FAILURES,
      detail: `the caller failed ${counted(failures, 'challenge')} in ${FAILURE_DAYS} days`,
    }
  },
}
