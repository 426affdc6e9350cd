import { z } from 'zod'
import { rings, type Verdict } from '../../protocol/verdict.js'
import type { Direction } from '../history/call-log.js'

const FIELDS = [
  'action',
  'score',
  'id',
  'identity',
  'status',
  'redirect',
  'displayName',
  'unmonitored',
  'unchecked',
] as const
/** A header is told from a misspelt field by its capital. */
const NAME = `(?:${FIELDS.join('|')}|[A-Z][A-Za-z-]{0,63})`

export const replyForm = z.object({
  format: z.enum(['json', 'text']).optional(),
  fields: z
    .string()
    .regex(
      new RegExp(`^${NAME}(?:,${NAME}){0,19}$`),
      `list, with commas between, any of ${FIELDS.join(', ')} or headers such as Call-Info`,
    )
    .optional(),
})

/** A dialplan compares the whole reply with a word, so only a signature may follow the action. */
export function actionText({ action, headers }: Verdict, direction: Direction): string {
  const signature = direction === 'outbound' && rings(action) ? Object.entries(headers) : []
  return [action, ...signature.map((header) => header.join(': '))].join('\n')
}

/** The values that a dialplan asked for, on one line that it can cut at each `|`. */
export function fieldLine(verdict: Verdict, fields: string): string {
  const headers = Object.entries(verdict.headers)
  const valueFor = (name: string): string | number | undefined => {
    const field = FIELDS.find((each) => each === name)
    if (field) return verdict[field]
    return headers.find(([header]) => header.toLowerCase() === name.toLowerCase())?.[1]
  }
  return fields
    .split(',')
    .map((name) => `${valueFor(name) ?? ''}`.replaceAll('|', '%7C'))
    .join('|')
}
