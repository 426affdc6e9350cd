import { bytesOf, MARKS, type Random, tokensOf } from './mutate.js'

/** A family of inputs that differ only in how often a piece repeats. */
export interface Pump {
  before: string
  unit: string
  /** With a second unit, input can nest, or hold many of one thing and many of another. */
  between: string
  second: string
  after: string
  /** Each copy gets a number of its own, so that no set or map merges them. */
  isNumbered: boolean
}

const NESTS = ['[]', '()', '{}', '<>', ['{"a":', '}'], ['<a>', '</a>'], ['[ <a> ', ']']]
/** Backtracking shows where a match fails at the very end. */
const SPOILERS = ['', '!', '\x01', '\r', '\n', '"', 'x', ' x', '\xe2\x80\xa8']

/** Fills one array or object of a JSON text with small members, most of them unfit. */
function filling(seed: string, { pick }: Random): Pump {
  const { 0: bracket, index } = pick([...seed.matchAll(/[[{]/g)])
  const value = pick(['0', '""', '{}', '[]', '"a"'])
  const [before, after] = [seed.slice(0, index + 1), seed.slice(index + 1)]
  const unit = bracket === '[' ? `${value},` : `"a":${value},`
  return { before, unit, between: '', second: '', after, isNumbered: bracket === '{' }
}

export function pumpFrom(seeds: string[], random: Random): Pump {
  const { below, pick, chance, scale } = random
  const seed = pick(seeds)
  if (seed.startsWith('{') && chance(0.15)) return filling(seed, random)
  const parts = chance(0.2) ? seed.split(/(?<=\n)/) : chance(0.2) ? [...seed] : tokensOf(seed)
  const take = (most: number) => parts.splice(0, Math.floor(most)).join('')
  const before = take(below(parts.length + 1))
  const [unit, second] = chance(0.08)
    ? pick(NESTS)
    : [chance(0.35) ? pick(MARKS) + pick(['', '', pick(MARKS)]) : take(scale(1, 12)) || 'a']
  const isDouble = second === undefined && chance(0.15)
  const between = second ? take(1) : isDouble ? take(below(parts.length)) : ''
  return {
    before,
    unit,
    between,
    second: second ?? (isDouble ? take(scale(1, 6)) : ''),
    after: pick(['', pick(SPOILERS)]) + (chance(0.75) ? parts.join('') : ''),
    isNumbered: chance(0.2),
  }
}

/** The member of the family that has about `size` bytes beyond its fixed parts. */
export function pumped(
  { before, unit, between, second, after, isNumbered }: Pump,
  size: number,
  moreCopies = 0,
) {
  const count = moreCopies + Math.ceil(size / (unit.length + second.length + (isNumbered ? 3 : 0)))
  const copies = (piece: string) =>
    isNumbered && piece.length > 1
      ? Array.from({ length: count }, (_, at) => piece.replace(/\w+/, `$&${at.toString(36)}`)).join(
          '',
        )
      : piece.repeat(count)
  return bytesOf(before + copies(unit) + between + copies(second) + after)
}

export function describePump({ before, unit, between, second, after, isNumbered }: Pump) {
  const show = (text: string) => JSON.stringify(text.slice(0, 40))
  const rest = second ? ` ${show(between)} ${show(second)}×n` : ''
  return `${show(before.slice(-40))} ${show(unit)}×n${isNumbered ? ' numbered' : ''}${rest} ${show(after)}`
}
