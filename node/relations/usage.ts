import { digest } from '../../protocol/digest.js'
import { MINUTE_MS } from '../../protocol/time.js'
import { isSecret, type Relation, type RelationState, stateOf } from './relation.js'

/** Longer than a call can ring (RFC 3261 §16.6, timer C). A Call-ID that comes later is a new call. */
const RINGING_MS = 5 * MINUTE_MS
const REMEMBERED = { callers: 10, ringing: 32, reports: 64 } as const

export interface Use {
  /** As the subscriber may see it. */
  caller: string
  isVerified?: boolean | undefined
  callId: string | undefined
  nowMs: number
}

/** The state in which a call finds a relation, and the relation once that call is counted. */
export function afterCall(
  relation: Relation,
  { caller, isVerified, callId, nowMs }: Use,
): { state: RelationState; counted?: Relation } {
  const state = stateOf(relation, nowMs, isVerified)
  const ringing = relation.ringing.filter(({ sinceMs }) => nowMs - sinceMs < RINGING_MS)
  const call = callId ? digest(`${caller} ${callId}`) : undefined
  const earlier = ringing.find((each) => each.call === call)
  // The call that took the last use keeps its credit on every branch.
  if (earlier) return { state: earlier.earned && !relation.ended ? 'active' : state }

  const earned = state === 'active'
  if (call) ringing.unshift({ call, sinceMs: nowMs, earned })
  const counted = {
    ...relation,
    uses: relation.uses + (earned ? 1 : 0),
    refused: relation.refused + (earned ? 0 : 1),
    ringing: ringing.slice(0, REMEMBERED.ringing),
    // Keeping the caller of a hashed address would store the very address that the hash replaces.
    callers: isSecret(relation.kind) ? withCaller(relation.callers, caller, nowMs) : [],
  }
  return { state, counted }
}

/** A secret outlives a report, because the party that it was given to may still need it. */
export function afterReport(relation: Relation, verdictId: string, wasVerified = false): Relation {
  if (relation.reported.includes(verdictId)) return relation
  return {
    ...relation,
    spamReports: relation.spamReports + 1,
    reported: [verdictId, ...relation.reported].slice(0, REMEMBERED.reports),
    ended: relation.ended ?? (isSecret(relation.kind) ? undefined : 'reported'),
    servesVerified: !wasVerified && (!relation.ended || relation.servesVerified),
  }
}

function withCaller(
  callers: Relation['callers'],
  caller: string,
  lastMs: number,
): Relation['callers'] {
  const calls = (callers.find((each) => each.caller === caller)?.calls ?? 0) + 1
  const others = callers.filter((each) => each.caller !== caller)
  return [{ caller, calls, lastMs }, ...others].slice(0, REMEMBERED.callers)
}
