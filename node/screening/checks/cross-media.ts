import { isSecret, type RelationKind, type RelationState } from '../../relations/relation.js'
import type { Match } from '../../relations/relations.js'
import type { Check } from '../check.js'

/** Anyone can claim an address, and a site or a mail's recipient chose it, not the callee. */
const ADDRESS_STRENGTH = { verified: 0.75, unverified: 0.375 } as const

const FOUND: Record<RelationKind, string> = {
  token: 'the call came by the token given to',
  message: 'the call refers to',
  address: "the caller's address is known from",
  hash: "the caller's hashed address is known from",
}
const STATES: Record<RelationState, string> = {
  active: '',
  revoked: ', but that is revoked',
  reported: ', but a spam report ended that',
  expired: ', but that has expired',
  'used-up': ', but that is used up',
}
const GUESSED = 'the extension was not checked, since too many wrong ones were dialled'

/** Credits a call that follows mail or a web visit (Ono and Schulzrinne, "cross-media relations"). */
export const crossMedia: Check = {
  name: 'cross-media',
  weight: 40,
  run({ relation, isVerified }) {
    if (!relation) return undefined
    const { earning, lapsed, isGuessed } = relation
    const notes = [...lapsed.map(describe), ...(isGuessed ? [GUESSED] : [])]
    if (!earning) return { strength: 0, detail: notes.join('; ') }
    if (isSecret(earning.kind)) {
      return { strength: -1, detail: [describe(earning), ...notes].join('; ') }
    }
    const found = describe(earning) + (isVerified ? '' : ', though the caller is unverified')
    return {
      strength: -ADDRESS_STRENGTH[isVerified ? 'verified' : 'unverified'],
      detail: [found, ...notes].join('; '),
    }
  },
}

function describe({ kind, label, state }: Match): string {
  return `${FOUND[kind]} "${label}"${STATES[state]}`
}
