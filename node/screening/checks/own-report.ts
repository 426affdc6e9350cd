import type { Check } from '../check.js'

/** Someone who reported a caller should be warned next time. To stop the caller, they block them. */
export const ownReport: Check = {
  name: 'own-report',
  weight: 45,
  group: 'reports',
  run({ isReportedByCallee }) {
    if (!isReportedByCallee) return undefined
    return { strength: 1, labelOnly: true, detail: 'the callee has reported this caller' }
  },
}
