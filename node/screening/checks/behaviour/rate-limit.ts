import { allEvidence, heardCalls } from '../../../history/behaviour/reception.js'
import { behaviourCheck } from './define.js'

/** Limits for a trunk, and for a caller whose calls are not taken well (Johansen and Lilakiatsakun). */
export const rateLimit = behaviourCheck({
  name: 'rate-limit',
  run({ caller, tie, sourceCalls = 0, settings }) {
    const { callerPerHour, sourcePerHour } = settings.rateLimit
    if (tie) return undefined
    const isOver = callerPerHour > 0 && Math.round(caller?.hour.calls ?? 0) >= callerPerHour
    if (caller && isOver && allEvidence(caller.month) >= 0) {
      const detail = `it is over the limit of ${callerPerHour} calls an hour`
      // With no word of how its calls went, it may as well be a school that rings every parent.
      return { strength: 1, detail, labelOnly: heardCalls(caller.month) === 0 }
    }
    if (sourcePerHour === 0 || Math.round(sourceCalls) < sourcePerHour) return undefined
    return { strength: 1, detail: `its trunk is over the limit of ${sourcePerHour} calls an hour` }
  },
})
