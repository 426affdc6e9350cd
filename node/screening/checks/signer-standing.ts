import { counted } from '../../../protocol/text.js'
import type { Check } from '../check.js'

/**
 * A STIR/SHAKEN signer whose calls keep being reported. Large carriers sign for everyone, so this
 * alone never reaches a label.
 */
export const signerStanding: Check = {
  name: 'signer-standing',
  weight: 25,
  group: 'reports',
  run({ signerStanding: standing, shaken }) {
    if (!standing?.suspicion) return undefined
    const detail = `calls signed by ${shaken?.signer} were reported by ${counted(standing.accusers, 'domain')}`
    return { strength: standing.suspicion, labelOnly: true, detail }
  },
}
