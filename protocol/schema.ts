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

/**
 * A record whose entries are counted before any is checked, as zod does for a list with a `max`.
 * Each value of a list in it counts as one. Zod takes some microseconds over every unfit value.
 */
export function boundedRecord<Key extends z.ZodString, Value extends z.ZodType>(
  key: Key,
  value: Value,
  most: number,
): z.ZodType<z.output<z.ZodRecord<Key, Value>>, z.input<z.ZodRecord<Key, Value>>> {
  type Given = z.input<z.ZodRecord<Key, Value>>
  const count = (given: Given, context: z.RefinementCtx): Given => {
    let entries = 0
    for (const name in typeof given === 'object' ? given : {}) {
      const each: unknown = Reflect.get(given, name)
      entries += Array.isArray(each) ? Math.max(1, each.length) : 1
      if (entries > most) break
    }
    if (entries > most) context.addIssue({ code: 'custom', message: `at most ${most}` })
    return given
  }
  return z.preprocess(count, z.record(key, value).meta({ maxProperties: most }))
}
