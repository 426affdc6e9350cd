import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck, some } from './define.js'

/** Rüger et al., "return calls": people whom it talked to rang back, and talked again. */
export const returnCalls = behaviourCheck({
  name: 'return-calls',
  needsProfile: true,
  run({ caller }) {
    const { returned, partners = 0 } = caller?.month ?? {}
    if (!returned) return undefined
    return {
      strength: -ramp(returned / (partners + 2), 0.01, 0.15),
      detail: `${some(returned, 'callee')} of ${Math.max(1, Math.round(partners))} called it back`,
    }
  },
})
