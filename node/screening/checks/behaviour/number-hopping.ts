import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** A spammer who was stopped takes a new number, and goes on over the same trunk. */
export const numberHopping = behaviourCheck({
  name: 'number-hopping',
  group: 'source',
  needsProfile: true,
  run({ hopping, caller }) {
    return {
      // People try a second number too, where the first does not answer.
      strength: hopping * ramp(caller?.month.callees ?? 0, 0, 2),
      detail:
        'it is new, calls one stranger after another, and follows numbers that were just stopped on its trunk',
    }
  },
})
