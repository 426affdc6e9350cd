import type { seeded } from '../simulation/random.js'

export type Random = ReturnType<typeof seeded>

/** Input is edited as a string with one character for each byte. */
export const raw = (input: string | Buffer) => Buffer.from(input).toString('latin1')
export const bytesOf = (text: string) => Buffer.from(text, 'latin1')

/** What has a meaning to some parser, or has tripped one. */
export const MARKS = [
  ...' \t\r\n\0"\'\\<>()[]{},;:.@%+-*/=#&|~^$?!_01a',
  ...['\r\n', '\r\n ', '\n\n', '""', '%00', '%ff', '%2', '..', '::', '\\"', '\\ud800', '&#0;'],
  ...['\u00a0', '\u2028', '\ufeff', '\u0301', 'İ', 'ß', '\ufdfa', '٣', '１', '📞'].map(raw),
  ...['\xff', '\xc3', '\x80', '\xff\xfe', '\xed\xa0\x80'],
]
const WORDS = [
  ...['__proto__', 'constructor', 'toString', 'valueOf', 'length', 'undefined', 'null', 'NaN', ''],
  ...['0', '-1', '00', '255', '65536', '2147483648', '4294967296', '9007199254740993', '1e999'],
  ...['9'.repeat(40), '0.5', '::ffff:1.2.3.4', '::1.2.3.4', 'fe80::1%1', 'xn--', '9999-99-99'],
]
const VALUES = [
  ...[null, true, 0, -1, 0.5, 2 ** 32, 2 ** 53 - 1, 1e308, '', ' ', '\ud800', 'a'.repeat(300)],
  ...[[], [[]], [null], {}, { toString: 1 }, JSON.parse('{"__proto__":{"a":1}}'), ...WORDS],
]
const FIELDS = ['\0', '\x7f', '\x80', '\xff', '\0\0', '\xff\xff', '\0\0\0\0', '\xff\xff\xff\x7f']

/** Words, runs of space, and single marks. */
export const tokensOf = (text: string) => text.match(/\w+|\r\n| +|[\s\S]/g) ?? []

type Edit = (text: string, random: Random, seeds: string[]) => string

const spliced = (text: string, at: number, length: number, put = '') =>
  text.slice(0, at) + put + text.slice(at + length)

function onParts(split: (text: string) => string[], change: Edit): Edit {
  return (text, random, seeds) => {
    const parts = split(text)
    const at = random.below(parts.length)
    parts[at] = change(parts[at] ?? '', random, seeds)
    return parts.join('')
  }
}

const linesOf = (text: string) => text.split(/(?<=\n)/)

const EDITS: Edit[] = [
  (text, { below }) => text.slice(0, below(text.length)),
  (text, { below }) => spliced(text, below(text.length), 1 + below(8)),
  (text, { below }) => spliced(text, below(text.length), 1, String.fromCharCode(below(256))),
  (text, { below, pick }) => spliced(text, below(text.length + 1), 0, pick(MARKS)),
  // In place, so that the lengths in a binary format still hold around it.
  (text, { below, pick, scale }) => {
    const field = pick(FIELDS)
    const at = pick([below(text.length), Math.floor(scale(1, text.length + 1)) - 1])
    return spliced(text, at, field.length, field)
  },
  onParts(tokensOf, (_, { pick }) => pick(MARKS)),
  onParts(tokensOf, (_, { pick }) => pick(WORDS)),
  onParts(tokensOf, (_, { pick }, seeds) => pick(tokensOf(pick(seeds))) ?? ''),
  onParts(tokensOf, (token, { scale }) => token.slice(0, 16).repeat(scale(2, 300))),
  onParts(linesOf, (line, { pick }, seeds) => pick(['', line + line, pick(linesOf(pick(seeds)))])),
]

/** Changes one value somewhere inside, and leaves the whole as good JSON. */
function editValue(value: unknown, random: Random, seeds: string[]): unknown {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : []
  if (keys.length === 0 || random.chance(0.1)) {
    const isText = typeof value === 'string' && random.chance(0.7)
    return isText ? random.pick(EDITS)(value, random, seeds) : random.pick(VALUES)
  }
  const key = random.pick(keys)
  const edited = random.chance(0.1) ? undefined : editValue(value[key], random, seeds)
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: edited })
}

function editJson(text: string, random: Random, seeds: string[]) {
  try {
    return raw(JSON.stringify(editValue(JSON.parse(bytesOf(text).toString()), random, seeds)))
  } catch {
    return undefined
  }
}

/** One of the seeds, after a few edits. */
export function mutated(seeds: string[], random: Random) {
  let text = random.pick(seeds)
  for (let left = Math.floor(random.scale(1, 6)); left > 0; left--) {
    const asJson = /^[{[]/.test(text) && random.chance(0.8) && editJson(text, random, seeds)
    text = asJson || random.pick(EDITS)(text, random, seeds)
  }
  return bytesOf(text)
}
