import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** A wrong number that shows before the call is put through. */
export const unusedNumber = behaviourCheck({
  name: 'unused-number',
  group: 'dialling',
  run({ unusedRatio, tie }) {
    if (tie) return undefined
    return {
      strength: ramp(Math.log(unusedRatio), Math.log(2), Math.log(10)),
      detail: 'unlike nearly all that are called here, the number called is not known to be in use',
    }
  },
})
