import { z } from 'zod'
import { type ErrorCode, messageOf, quote, VouchlineError } from './errors.js'

/** Checks a value against a schema, and names the field that does not fit. */
export function conform<S extends z.ZodType>(
  schema: S,
  value: unknown,
  code: ErrorCode = 'invalid-input',
): z.output<S> {
  const result = schema.safeParse(value)
  if (result.success) return result.data
  throw new VouchlineError(code, result.error.issues.slice(0, 3).map(describeIssue).join('; '))
}

export function describeIssue(issue: z.core.$ZodIssue): string {
  const path = issue.path.map(String).join('.').slice(0, 120)
  const message =
    issue.code === 'unrecognized_keys'
      ? `unknown name ${issue.keys.slice(0, 3).map(quote).join(', ')}; check its spelling`
      : issue.message
  return path === '' ? message : `${path}: ${message}`
}

/** A schema for text that `read` accepts and converts, with `read`'s own words as the error. */
export function parsedBy<T>(read: (text: string) => T): z.ZodType<T, string> {
  return z.string().transform((text, context) => {
    try {
      return read(text)
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) })
      return z.NEVER
    }
  })
}

/** One line of text for people, which cannot break a log, a header or a terminal. */
export function plainText(mostCharacters: number): z.ZodString {
  return z
    .string()
    .max(mostCharacters)
    .regex(/^[^\p{Cc}\u2028\u2029]*$/u, 'must be one line, without control characters')
}
