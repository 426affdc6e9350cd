import { whyImpossible } from '../../../../protocol/phone-number.js'
import { behaviourCheck } from './define.js'

/** Gateways mangle honest numbers too, so this never weighs enough for a label by itself. */
export const impossibleNumber = behaviourCheck({
  name: 'impossible-number',
  group: 'dialling',
  run({ tie }, { caller }) {
    const why = tie ? undefined : whyImpossible(caller.address)
    return why ? { strength: 1, detail: `the caller's number cannot exist: ${why}` } : undefined
  },
})
