import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** Counting through a range, by one caller or by a trunk's first-time callers between them. */
export const sequentialDialling = behaviourCheck({
  name: 'sequential-dialling',
  group: 'dialling',
  run({ steps }) {
    const longest = Math.max(steps.caller, steps.source)
    const who = longest === steps.caller ? 'it has' : 'first-time callers on its trunk have'
    return {
      strength: ramp(longest, 2, 10),
      detail: `${who} dialled ${longest + 1} numbers in sequence`,
    }
  },
})
