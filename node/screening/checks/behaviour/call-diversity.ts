import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck, some } from './define.js'

/** Rüger et al., "call diversity": many different callees for the number of calls. */
export const callDiversity = behaviourCheck({
  name: 'call-diversity',
  group: 'pattern',
  needsProfile: true,
  run({ caller, pair }) {
    if (!caller?.month.calls) return undefined
    const calls = caller.month.calls + 1
    const callees = (caller.month.callees ?? 0) + (pair ? 0 : 1)
    return {
      strength: ramp(callees / calls, 0.2, 0.7) * ramp(Math.log(callees), 0, Math.log(4)),
      detail: `its ${some(calls, 'call')} went to ${some(callees, 'different callee')}`,
    }
  },
})
