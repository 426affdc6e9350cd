import { behaviourCheck } from './define.js'

/** Rüger et al., "callback": the callee has tried to reach this caller, or the two have talked. */
export const callback = behaviourCheck({
  name: 'callback',
  needsProfile: true,
  run({ tie }) {
    if (tie === 'called') return { strength: -1, detail: 'the callee has dialled this caller' }
    return tie && { strength: -0.6, detail: 'the two have talked before' }
  },
})
