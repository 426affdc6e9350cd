import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** One stranger after another, with no pause. It shows from the second call, before any outcome. */
export const callPace = behaviourCheck({
  name: 'call-pace',
  group: 'pattern',
  needsProfile: true,
  run({ caller, pair }) {
    const lately = caller?.hour.callees
    if (!lately || pair) return undefined
    return {
      strength: ramp(lately, 0.1, 2),
      detail: 'it has just been calling others here for the first time',
    }
  },
})
