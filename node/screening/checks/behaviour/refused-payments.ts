import { ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck, some } from './define.js'

/** Rüger et al., "rejected payments": asked for a stake or a fee, it gives up. */
export const refusedPayments = behaviourCheck({
  name: 'refused-payments',
  needsProfile: true,
  run({ caller }) {
    const { paymentsAsked = 0, paymentsMade = 0 } = caller?.month ?? {}
    const refused = paymentsAsked - paymentsMade
    if (refused < 2.5) return undefined
    return {
      strength: ramp(refused / paymentsAsked, 0.3, 0.9),
      // A stake is the choice of the caller's domain, and a proxy may strip it.
      labelOnly: true,
      detail: `it refused ${some(refused, 'request')} for payment, of ${Math.round(paymentsAsked)}`,
    }
  },
})
