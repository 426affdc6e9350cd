import { ramp } from '../../../history/behaviour/counts.js'
import { RESPECTABLE, reputationOf } from './caller-reputation.js'
import { behaviourCheck, some } from './define.js'

/** A new number must earn its reach, so that changing numbers gains nothing (Javed et al.). */
export const beginnerQuota = behaviourCheck({
  name: 'beginner-quota',
  group: 'pattern',
  needsProfile: true,
  run({ caller, pair, settings }) {
    if (!caller || pair || caller.month.returned) return undefined
    if ((reputationOf(caller) ?? 0) >= RESPECTABLE) return undefined
    const callees = (caller.month.callees ?? 0) + 1
    const quota = settings.beginnerQuota
    return {
      strength: ramp(callees, quota, 2 * quota + 1),
      detail: `it has tried ${some(callees, 'callee')} and earned no reputation; the quota is ${quota}`,
    }
  },
})
