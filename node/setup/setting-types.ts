import { z } from 'zod'
import { quote } from '../../protocol/errors.js'
import { parseNetwork } from '../../protocol/ip.js'
import { parsedBy } from '../../protocol/schema.js'

// The file is read with every value as text, so that +1202555, 000 and NO stay what they are.

export function written<T>(
  expected: string,
  read: (text: string) => T | undefined,
): z.ZodType<T, string> {
  return parsedBy((text) => {
    const value = read(text)
    if (value === undefined) throw new Error(`${quote(text)} is not ${expected}`)
    return value
  })
}

export function whole(least: number, most: number): z.ZodType<number, string> {
  return written(`a whole number from ${least} to ${most}`, (text) => {
    const number = Number(text)
    return /^\d+$/.test(text) && number >= least && number <= most ? number : undefined
  })
}

export function oneOf<const T extends number | string>(
  choices: readonly T[],
): z.ZodType<T, string> {
  return written(`one of ${choices.join(', ')}`, (text) => choices.find((c) => `${c}` === text))
}

/** A list, or a single value in place of a list of one. */
export function listOf<T>(item: z.ZodType<T, string>, most: number): z.ZodType<T[]> {
  const asList = (value: unknown): unknown => (typeof value === 'string' ? [value] : value)
  return z.preprocess(asList, z.array(item).max(most))
}

export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.preprocess((value) => value ?? {}, z.strictObject(shape))
}

export const flag = z.stringbool('write true or false')

export const network = written('an IP address or a CIDR, such as 192.0.2.0/24', parseNetwork)
