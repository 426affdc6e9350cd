import { covers } from '../../../protocol/address.js'
import { memo } from '../../../protocol/memo.js'
import { SECOND_MS } from '../../../protocol/time.js'
import type { Settings } from '../../setup/settings.js'
import type { CallRecord, Direction } from '../call-log.js'
import type { CallRow } from '../records/call-row.js'

/** A proxy that forks or fails over asks about one call more than once. */
export const SAME_CALL_MS = 2 * SECOND_MS

export interface Presented {
  caller: string
  withheld: boolean
  isVerified: boolean
}

/** A call as the profiles see it, live or from a file. */
export interface SeenCall extends Presented {
  timeMs: number
  direction: Direction
  callee: string
  source: string | undefined
}

export interface Talk {
  kind: 'talk'
  seconds: number
  endedBy: 'caller' | 'callee' | undefined
  isVoicemail: boolean
  /** The caller handed the call on with REFER. */
  isReferred: boolean
}

export type Ending = Talk | { kind: 'failure'; status: number }

export const PROFILE_KINDS = ['unverified', 'verified', 'withheld', 'outbound'] as const
export type ProfileKind = (typeof PROFILE_KINDS)[number]

/**
 * One address has a profile of each kind. Whoever borrows a number cannot spoil or use its verified
 * record, and a verdict on an open call cannot show who called withheld.
 */
export function profileName(kind: ProfileKind, address: string): string {
  return `${address} ${kind}`
}

export function inboundName({ caller, withheld, isVerified }: Presented): string {
  return profileName(withheld ? 'withheld' : isVerified ? 'verified' : 'unverified', caller)
}

export function nameOf(call: SeenCall): string {
  return call.direction === 'inbound' ? inboundName(call) : profileName('outbound', call.caller)
}

const sourceNames = memo((source) => {
  const name = encodeURIComponent(Buffer.from(source).toString())
  return { verified: `${name} verified`, unverified: `${name} unverified` }
})

export function sourceName(source: string, isVerified: boolean): string {
  const names = sourceNames(source)
  return isVerified ? names.verified : names.unverified
}

/** Undefined for a call that says nothing of its caller. */
export function seenLive(call: CallRecord, settings: Settings): SeenCall | undefined {
  const { timeMs, direction, method, caller, callee, source, withheld, identity } = call
  // A phone subscribes to a hundred lamps at once, and a spoofer is not the number's owner.
  if (method !== 'INVITE' || identity === 'spoofed') return undefined
  if (direction === 'outbound' && !covers(settings, caller)) return undefined
  return {
    timeMs,
    direction,
    caller,
    callee,
    source,
    withheld,
    isVerified: identity === 'verified',
  }
}

/** Undefined while the call goes on. */
export function endingOf({ outcome = {} }: CallRecord): Ending | undefined {
  const { durationSeconds: seconds, endedBy, status, answeredMs, voicemail, referred } = outcome
  if (seconds !== undefined)
    return { kind: 'talk', seconds, endedBy, isVoicemail: !!voicemail, isReferred: !!referred }
  // One branch of a forked call may fail while another is answered.
  return status !== undefined && answeredMs === undefined ? { kind: 'failure', status } : undefined
}

export function endingOfRow(row: CallRow): Ending | undefined {
  const { status, durationSeconds: seconds, endedBy, isVoicemail, isEndUnknown } = row
  if (status === undefined || isEndUnknown) return undefined
  if (status !== 200) return { kind: 'failure', status }
  return { kind: 'talk', seconds, endedBy, isVoicemail, isReferred: false }
}

/** Not found, gone, and not anywhere. A 484 is only a step of overlap dialling. */
export function isWrongNumber(ending: Ending): boolean {
  return ending.kind === 'failure' && [404, 410, 604].includes(ending.status)
}

export function isDeclined(ending: Ending): boolean {
  return ending.kind === 'failure' && [403, 603, 607, 608].includes(ending.status)
}
