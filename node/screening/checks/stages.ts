import type { Check } from '../check.js'

/** The callee's answer to a consent request counts like an entry on their lists. */
const consent: Check = {
  name: 'consent',
  weight: 0,
  run({ stage }) {
    if (!stage?.consent) return undefined
    const detail = `the callee has ${stage.consent} this caller`
    return stage.consent === 'approved'
      ? { strength: -1, ruling: 'allow', detail }
      : { strength: 1, ruling: 'reject', detail }
  },
}

export const STAGE_CHECKS: readonly Check[] = [consent]
