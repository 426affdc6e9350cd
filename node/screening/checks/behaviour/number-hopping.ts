import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** A spammer who was stopped takes a new number, and goes on over the same trunk. */
export const numberHopping = behaviourCheck({
  name: 'number-hopping',
  group: 'source',
  run({ hops }) {
    return {
      strength: ramp(hops, 0.1, 1.5),
      detail:
        'it is new, calls one stranger after another, and follows numbers that were just stopped on its trunk',
    }
  },
})
