import { NEED_RESTART } from '../../node/setup/reload.js'
import { isMapping, type Leaf, type Shape, valueAt } from '../../node/setup/setting-shapes.js'
import { allSettings, settingsSchema } from '../../node/setup/settings.js'
import { code, plain, table } from './markdown.js'
import { noteOn, SECTION_PAGES } from './setting-notes.js'

const DEFAULTS = settingsSchema.parse({ domain: 'a.example' })

export function settingsReference(): string {
  const sections = new Map<string, Leaf[]>()
  for (const leaf of allSettings()) {
    const name = leaf.path.length > 1 ? (leaf.path[0] ?? '') : 'The domain'
    sections.set(name, [...(sections.get(name) ?? []), leaf])
  }
  return [...sections]
    .flatMap(([name, leaves]) => [
      `### ${SECTION_PAGES[name] ? `[${name}](${SECTION_PAGES[name]})` : name}`,
      table(['Setting', 'Values', 'Default', 'Meaning'], leaves.map(row)),
    ])
    .join('\n\n')
}

/** As it would be written in the file. Undefined where there is none, or it has no short form. */
export function defaultOf({ path, shape }: Leaf): unknown {
  const isScalar = (value: unknown): boolean => typeof value !== 'object'
  if (path[0] === 'domain') return undefined
  // A group's default can give a value to a field that has none by itself.
  const value = shape.fallback ?? valueAt(DEFAULTS, path)
  return isMapping(value) || ![value].flat().every(isScalar) ? undefined : value
}

function row(leaf: Leaf): string[] {
  const name = leaf.path.join('.')
  const note = noteOn(leaf)
  if (!note) throw new Error(`${name} needs a .describe(), or a line in setting-notes.ts`)
  const fallback = [defaultOf(leaf) ?? []].flat().map((each) => code(String(each)))
  return [
    code(name),
    valuesOf(leaf.shape),
    name === 'domain' ? 'required' : fallback.join(', '),
    plain(note) + (NEED_RESTART.includes(name) ? ' **Restart.**' : ''),
  ]
}

function valuesOf(shape: Shape): string {
  if (shape.is === 'either') return shape.options.map(valuesOf).join(', or ')
  if (shape.is === 'group') return Object.keys(shape.fields).map(code).join(', ')
  if (shape.is === 'map') return `names with ${valuesOf(shape.value)}`
  if (shape.is === 'list') {
    const { item, most } = shape
    if (item.is === 'value' && item.choices) return `any of ${valuesOf(item)}`
    const list = most === undefined ? 'a list' : `a list of up to ${most}`
    return item.is === 'group' ? `${list}, each with ${valuesOf(item)}` : list
  }
  if (shape.range) return `${shape.range.least} to ${shape.range.most}`
  if (shape.choices) return shape.choices.map((choice) => code(String(choice))).join(', ')
  return plain(shape.expected.replace(/,? such as .*/, ''))
}
