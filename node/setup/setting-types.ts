import { z } from 'zod'
import { quote } from '../../protocol/errors.js'
import { type HostPort, isIpLiteral, parseHostPort, parseNetwork } from '../../protocol/ip.js'
import { parsedBy } from '../../protocol/schema.js'

// The file is read with every value as text, so that +1202555, 000 and NO stay what they are.

/** What a value looks like in the file, for the JSON schema and the reference. */
export interface ValueForm {
  /** In words. */
  expected: string
  range?: { least: number; most: number; isWhole: boolean }
  choices?: readonly (number | string)[]
  /** A regular expression that every good value matches, though not only they. */
  pattern?: string
  kind?: 'flag' | 'path'
}

export const valueForms = z.registry<ValueForm>()

export function written<T>(
  expected: string,
  read: (text: string) => T | undefined,
  form: Omit<ValueForm, 'expected'> = {},
): z.ZodType<T, string> {
  const schema = parsedBy((text) => {
    const value = read(text)
    if (value === undefined) throw new Error(`${quote(text)} is not ${expected}`)
    return value
  })
  valueForms.add(schema, { expected, ...form })
  return schema
}

export function whole(least: number, most: number): z.ZodType<number, string> {
  return numberIn({ least, most, isWhole: true })
}

export function fraction(least: number, most: number): z.ZodType<number, string> {
  return numberIn({ least, most, isWhole: false })
}

function numberIn(range: NonNullable<ValueForm['range']>): z.ZodType<number, string> {
  const { least, most, isWhole } = range
  const digits = isWhole ? /^\d+$/ : /^(?:\d*\.)?\d+$/
  const read = (text: string): number | undefined => {
    const number = Number(text)
    return digits.test(text) && number >= least && number <= most ? number : undefined
  }
  return written(`a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}`, read, { range })
}

export function oneOf<const T extends number | string>(
  choices: readonly T[],
): z.ZodType<T, string> {
  const read = (text: string): T | undefined => choices.find((choice) => `${choice}` === text)
  return written(`one of ${choices.join(', ')}`, read, { choices })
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

export const flag = z
  .stringbool('write true or false')
  .register(valueForms, { expected: 'true or false', kind: 'flag' })

/** A file or folder, from the node's folder. A backup takes it along. */
export function fileOf(what: string): z.ZodString {
  return z
    .string(`it is missing; give the file of ${what}`)
    .register(valueForms, { expected: 'a path', kind: 'path' })
}

export const filePath = z
  .string("give a path, from the node's folder")
  .register(valueForms, { expected: 'a path', kind: 'path' })

export const network = written('an IP address or a CIDR, such as 192.0.2.0/24', parseNetwork)

export const listenAddress: z.ZodType<HostPort, string> = written(
  'an IP address and port, such as 127.0.0.1:5470 or [::1]:5470',
  (text) => {
    const address = parseHostPort(text.replace(/^localhost:/, '127.0.0.1:'))
    return address && isIpLiteral(address.host) ? address : undefined
  },
  { pattern: ':\\d+$' },
)
