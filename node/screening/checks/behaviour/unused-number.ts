import { percent } from '../../../../protocol/text.js'
import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** A wrong number that shows before the call is put through. */
export const unusedNumber = behaviourCheck({
  name: 'unused-number',
  group: 'dialling',
  run({ chanceOfNobody, tie }) {
    if (tie) return undefined
    return {
      strength: ramp(chanceOfNobody, 0.5, 0.95),
      detail: `the number called seems not to be in use: ${percent(chanceOfNobody)} of such calls find nobody`,
    }
  },
})
