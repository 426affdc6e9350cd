import { z } from 'zod'
import { type ValueForm, valueForms } from './setting-types.js'

type Form =
  | { is: 'group'; fields: Record<string, Shape> }
  | { is: 'map'; key: Shape; value: Shape }
  | { is: 'list'; item: Shape; most: number | undefined; takesOne: boolean }
  | { is: 'either'; options: Shape[] }
  | ({ is: 'value' } & ValueForm)

/** A setting as it is written. Variables, backups, the JSON schema and the manual go by this. */
export type Shape = Form & {
  isRequired: boolean
  /** The default, as the schema gives it. */
  fallback?: unknown
  description?: string | undefined
}

export interface Leaf {
  path: string[]
  shape: Shape
}

export function shapeOf(schema: z.core.$ZodType): Shape {
  const description = z.globalRegistry.get(schema)?.description
  const shape = unwrap(schema)
  return description === undefined ? shape : { ...shape, description }
}

function unwrap(schema: z.core.$ZodType): Shape {
  const form = valueForms.get(schema)
  if (form) return { is: 'value', ...form, isRequired: true }
  if (schema instanceof z.ZodOptional) return { ...shapeOf(schema.unwrap()), isRequired: false }
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return { ...shapeOf(schema.unwrap()), isRequired: false, fallback: schema.def.defaultValue }
  }
  if (!(schema instanceof z.ZodPipe)) return { ...formOf(schema), isRequired: true }
  if (!(schema.in instanceof z.ZodTransform)) return shapeOf(schema.in)
  // Text is prepared only so that a section may be left out, or one value stand for a list.
  const shape = shapeOf(schema.out)
  if (shape.is === 'list') return { ...shape, takesOne: true }
  return { ...shape, isRequired: !z.safeParse(schema, undefined).success }
}

function formOf(schema: z.core.$ZodType): Form {
  if (schema instanceof z.ZodObject) {
    const fields = Object.entries(schema.shape).map(([name, field]) => [name, shapeOf(field)])
    return { is: 'group', fields: Object.fromEntries(fields) }
  }
  if (schema instanceof z.ZodRecord) {
    return { is: 'map', key: shapeOf(schema.keyType), value: shapeOf(schema.valueType) }
  }
  if (schema instanceof z.ZodArray) {
    const limit = schema.def.checks?.find((check) => check instanceof z.core.$ZodCheckMaxLength)
    const most = limit?._zod.def.maximum
    return { is: 'list', item: shapeOf(schema.element), most, takesOne: false }
  }
  if (schema instanceof z.ZodUnion) return { is: 'either', options: schema.options.map(shapeOf) }
  const choices =
    schema instanceof z.ZodEnum
      ? schema.options
      : schema instanceof z.ZodLiteral
        ? [...schema.values].map(String)
        : undefined
  return { is: 'value', expected: choices ? `one of ${choices.join(', ')}` : 'text', choices }
}

/** Every setting that is not a group of others. */
export function leavesOf(shape: Shape, path: string[] = []): Leaf[] {
  if (shape.is !== 'group') return [{ path, shape }]
  return Object.entries(shape.fields).flatMap(([name, field]) => leavesOf(field, [...path, name]))
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce((value, name) => (isMapping(value) ? value[name] : undefined), root)
}

/** A copy of `root` with one value replaced. What is not on the path is shared. */
export function withValue<T>(root: T, [name, ...rest]: readonly string[], value: unknown): T {
  if (name === undefined) return value as T
  const fields: Record<string, unknown> = isMapping(root) ? root : {}
  return { ...fields, [name]: withValue(fields[name], rest, value) } as T
}
