import type { Reason } from '../../protocol/verdict.js'
import type { CallRecord } from './call-record.js'

type Of<Name extends keyof CallRecord> = NonNullable<CallRecord[Name]>

/** A call as a page holds it. With no names for what every call has, it is half as long. */
export type PackedCall = [
  id: string,
  timeMs: number,
  callId: string | null,
  direction: Of<'direction'>,
  method: string,
  action: Of<'action'>,
  score: number,
  caller: string,
  callee: string,
  identity: Of<'identity'>,
  withheld: boolean,
  source: string | null,
  callerName: string | null,
  reasons: [check: string, points: number, detail: string][],
  rest: Partial<CallRecord> | null,
]

const PLACED = new Set<string>([
  ...['id', 'timeMs', 'callId', 'direction', 'method', 'action', 'score', 'caller', 'callee'],
  ...['identity', 'withheld', 'source', 'callerName', 'reasons'],
])

export function packCall(call: CallRecord): PackedCall {
  let rest: Record<string, unknown> | null = null
  for (const name in call) {
    if (PLACED.has(name)) continue
    rest ??= {}
    rest[name] = call[name as keyof CallRecord]
  }
  return [
    call.id,
    call.timeMs,
    call.callId ?? null,
    call.direction,
    call.method,
    call.action,
    call.score,
    call.caller,
    call.callee,
    call.identity,
    call.withheld,
    call.source ?? null,
    call.callerName ?? null,
    call.reasons.map(({ check, points, detail }) => [check, points, detail]),
    rest,
  ]
}

export function unpackCall(packed: PackedCall): CallRecord {
  const [id, timeMs, callId, direction, method, action, score, caller, callee] = packed
  const call: CallRecord = {
    id,
    action,
    score,
    caller,
    callee,
    identity: packed[9],
    reasons: packed[13].map(([check, points, detail]): Reason => ({ check, points, detail })),
    timeMs,
    direction,
    method,
    source: packed[11] ?? undefined,
    callId: callId ?? undefined,
    withheld: packed[10],
    callerName: packed[12] ?? undefined,
  }
  return Object.assign(call, packed[14])
}
