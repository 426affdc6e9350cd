import { STATUS_CODES } from 'node:http'
import { z } from 'zod'
import { codeOf, type ErrorCode, VouchlineError } from '../../protocol/errors.js'
import { isStoreClosed, RESTORE, UnreadableStore } from '../store/damage.js'

/** RFC 9457, with `code` as an extension for programs. */
export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string(),
})
export type Problem = z.infer<typeof problemSchema>

const STATUSES: Partial<Record<ErrorCode, number>> = {
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  conflict: 409,
  'too-large': 413,
  flood: 429,
  busy: 429,
  unavailable: 503,
}

const DAMAGED = `the store is damaged ("vouchline doctor" says where); ${RESTORE}`

/** Gives nothing of an unexpected error away. */
export function problemFor(error: unknown, bodyLimit: number): Problem {
  if (error instanceof VouchlineError)
    return problem(STATUSES[error.code] ?? 400, error.code, error.message)
  // Its own message names files of this machine, and a subscriber may be the one who asks.
  if (error instanceof UnreadableStore) return problem(503, 'unavailable', DAMAGED)
  if (isStoreClosed(error))
    return problem(503, 'unavailable', 'the store is not open just now; try again')
  if (codeOf(error) === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    return problem(413, 'too-large', `the body is over the limit of ${bodyLimit} bytes`)
  }
  if (error instanceof Error && 'statusCode' in error && Number(error.statusCode) < 500) {
    return problem(Number(error.statusCode), 'invalid-input', error.message)
  }
  return problem(500, 'internal', "an internal error, which is in the node's log")
}

export function problem(status: number, code: string, detail: string): Problem {
  return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail, code }
}
