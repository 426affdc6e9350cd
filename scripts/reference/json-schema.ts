import { type Shape, shapeOf } from '../../node/setup/setting-shapes.js'
import type { ValueForm } from '../../node/setup/setting-types.js'
import { settingsSchema } from '../../node/setup/settings.js'
import { noteOn } from './setting-notes.js'
import { defaultOf } from './settings.js'

type Schema = Record<string, unknown>

const EMPTY = { enum: [null, ''] }
const FLAG_WORDS = ['true', 'false', 'yes', 'no', 'on', 'off', 'y', 'n', 'enabled', 'disabled']

/**
 * An editor checks the values that its own YAML parser made, while a node reads all as text. So
 * this takes `+1202555` as a number, `NO` as false, and `"150"` as a string.
 */
export function settingsJsonSchema(): Schema {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'vouchline.yaml',
    description: 'The settings of a Vouchline node. "vouchline reload" checks them in full.',
    ...schemaOf(shapeOf(settingsSchema), []),
  }
}

function schemaOf(shape: Shape, path: string[]): Schema {
  const inner = [...path, '*']
  if (shape.is === 'value') return valueSchema(shape)
  if (shape.is === 'either') return { anyOf: shape.options.map((each) => schemaOf(each, inner)) }
  if (shape.is === 'list') {
    const items = schemaOf(shape.item, inner)
    const list = { type: 'array', items, maxItems: shape.most }
    return shape.takesOne && shape.item.is === 'value' ? { anyOf: [list, items] } : list
  }
  if (shape.is === 'map') {
    const names = shape.key.is === 'value' ? shape.key.choices : undefined
    const additionalProperties = fieldSchema(shape.value, inner)
    return { type: 'object', propertyNames: names && { enum: names }, additionalProperties }
  }
  // Nothing is required, since any setting may come from the environment.
  const fields = Object.entries(shape.fields).map(([name, field]) => [
    name,
    fieldSchema(field, [...path, name]),
  ])
  return { type: 'object', properties: Object.fromEntries(fields), additionalProperties: false }
}

function fieldSchema(shape: Shape, path: string[]): Schema {
  const schema = schemaOf(shape, path)
  const notes = { description: noteOn({ path, shape }), default: defaultOf({ path, shape }) }
  if (shape.isRequired) return { ...notes, ...schema }
  return { ...notes, anyOf: [...(Array.isArray(schema.anyOf) ? schema.anyOf : [schema]), EMPTY] }
}

function valueSchema({ range, choices, kind, pattern }: ValueForm): Schema {
  if (choices) return { enum: [...new Set([...choices, ...choices.map(String)])] }
  if (pattern) return { type: 'string', pattern }
  if (range) {
    return {
      type: [range.isWhole ? 'integer' : 'number', 'string'],
      minimum: range.least,
      maximum: range.most,
      pattern: range.isWhole ? '^\\d+$' : '^\\d*\\.?\\d+$',
    }
  }
  if (kind !== 'flag') return { type: ['string', 'number', 'boolean'] }
  const anyCase = FLAG_WORDS.join('|').replace(/[a-z]/g, (each) => `[${each}${each.toUpperCase()}]`)
  const words = { pattern: `^(${anyCase}|0|1)$`, minimum: 0, maximum: 1 }
  return { type: ['boolean', 'string', 'integer'], ...words }
}
