import { clamp } from '../../../history/behaviour/counts.js'
import { diallingEvidence } from '../../../history/behaviour/reception.js'
import { behaviourCheck, some } from './define.js'

const FULL_EVIDENCE = 6

/** Rüger et al., "infeasible calls". A caller who always reaches someone has a real list. */
export const wrongNumbers = behaviourCheck({
  name: 'wrong-numbers',
  group: 'dialling',
  needsProfile: true,
  run({ caller }) {
    const { wrong = 0, reached = 0 } = caller?.month ?? {}
    // Anyone may misdial once, and then dial again.
    if (!caller || wrong + reached < 1.5) return undefined
    const strength = clamp(diallingEvidence(caller.month) / FULL_EVIDENCE, 1)
    if (strength < 0 && reached < 4.5) return undefined
    const missing = wrong > 0 ? Math.max(1, Math.round(wrong)) : 'none'
    return {
      strength,
      detail: `of ${some(wrong + reached, 'number')} that it dialled, ${missing} did not exist`,
    }
  },
})
