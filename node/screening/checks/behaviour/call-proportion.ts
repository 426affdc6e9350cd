import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

const LEAST_CALLERS = 20

/** Rüger et al., "call proportion": far more calls than the average caller. */
export const callProportion = behaviourCheck({
  name: 'call-proportion',
  group: 'pattern',
  needsProfile: true,
  run({ caller, norms: { calls = 0, callers = 0 } }) {
    if (!caller?.month.calls || callers < LEAST_CALLERS) return undefined
    const times = caller.month.calls / (calls / callers)
    return {
      strength: ramp(Math.log(times), Math.log(4), Math.log(40)),
      detail: `it calls ${Math.round(times)} times as often as the average caller`,
    }
  },
})
