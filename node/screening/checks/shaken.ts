import type { Attestation } from '../../../protocol/passport/passport.js'
import type { Verstat } from '../../../protocol/passport/verstat.js'
import { counted } from '../../../protocol/text.js'
import type { Attested } from '../../shaken/verifier.js'
import type { Check, Finding } from '../check.js'

const LEVELS: Record<Attestation, { strength: number; meaning: string }> = {
  A: { strength: -0.5, meaning: 'it knows the caller, who may use this number' },
  B: { strength: -0.2, meaning: 'it knows the caller, but not the number' },
  C: { strength: 0, meaning: 'it knows only where the call entered its network' },
}
/** A trunk's word is second-hand. */
const HEARSAY = 0.7

/**
 * An attestation says who is calling, not that the call is wanted, so it earns little. A bad
 * Identity header costs nothing: forwarding and rewritten numbers break honest ones.
 */
export const shaken: Check = {
  name: 'shaken',
  weight: 10,
  run({ shaken: fact }) {
    const { passport, verstat } = fact ?? {}
    if (passport && 'attest' in passport) return fromPassport(passport)
    const hearsay = verstat && fromVerstat(verstat)
    if (!passport) return hearsay
    const detail = [passport.refused, hearsay?.detail].filter(Boolean).join('; ')
    return { strength: 0, ...hearsay, detail }
  },
}

function fromPassport({ attest, signer, diversions, note }: Attested): Finding {
  const { strength, meaning } = LEVELS[attest]
  const parts = [
    `${signer} signed with attestation ${attest}: ${meaning}`,
    diversions > 0 && `forwarded ${counted(diversions, 'time')}`,
    note,
  ]
  return { strength, detail: parts.filter(Boolean).join('; ') }
}

function fromVerstat({ result, attest }: Verstat): Finding {
  const says = "the trunk's verstat says that the number"
  if (result === 'none') return { strength: 0, detail: `${says} was not validated` }
  if (result === 'failed') {
    return { strength: 1, labelOnly: true, detail: `${says} failed validation` }
  }
  return {
    strength: LEVELS[attest ?? 'A'].strength * HEARSAY,
    detail: `${says} passed validation${attest ? ` with attestation ${attest}` : ''}`,
  }
}
