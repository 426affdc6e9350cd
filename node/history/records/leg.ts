import type { CallRow } from './call-row.js'

/** One row of a file: a call, or a part of one. Addresses are as written. */
export interface Leg extends Omit<CallRow, 'direction' | 'file'> {
  file: number
  /** Where the row says it, or plainly shows it. */
  direction: CallRow['direction'] | undefined
  /** `source` is the peer that the switch took the call from, which may be a trunk or a phone. */
  isFromPeer?: boolean | undefined
  /** What joins it to other rows. */
  link?: Link | undefined
}

export interface Link {
  /** Legs that share one of these, at about the same time, are one call. */
  ids: string[]
  /** The next call may have the same id, so only legs with no pause between them belong together. */
  isIdReused?: boolean | undefined
  line: number
  endMs: number
  /** The switch made this leg itself, to ring someone. */
  isInner?: boolean | undefined
  /** A menu or an announcement answered. */
  isMachine?: boolean | undefined
  /** For Kamailio's rows, which are transactions. */
  sip?: { method: 'INVITE' | 'BYE'; fromTag: string } | undefined
}
