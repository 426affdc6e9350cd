import { RE2JS } from 're2js'

const TOKENS =
  /\\Q.*?(?:\\E|$)|\\[pPx]\{[^}]{0,64}\}|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]?|\(\?[a-zA-Z-]*\)|\{\d+(?:,\d*)?\}|./gsu
/** A repeat after one of these applies to what came before it. */
const TRANSPARENT = /^(?:\(\?.*|\\Q\\E|[*+?])$/
const UNICODE_CLASS = /\\[pP]/g
/** Folding the case of such a range means visiting each of its characters. */
const WIDE_RANGE = /-(?:\\x\{|[^\0-\u052f])/gu

/** A regular expression in RE2's syntax, which takes time in proportion to its input. */
export class Pattern {
  readonly #compiled: RE2JS
  /** How many times over the input is paid for. */
  readonly times: number

  constructor(source: string) {
    this.#compiled = RE2JS.compile(source)
    this.times = this.#compiled.programSize() + 10
  }

  /** RE2JS's own `test` is faster, but may keep megabytes of states for each pattern. */
  test(text: string): boolean {
    return this.#compiled.matcher(text).find()
  }
}

/** About how large a pattern gets with its repeats written out, found without compiling it. */
export function weightOf(source: string): number {
  const outer: number[] = []
  let sum = 0
  let last = 0
  for (const token of source.match(TOKENS) ?? []) {
    if (token === '(') {
      outer.push(sum)
      sum = 0
      last = 0
    } else if (token === ')') {
      last = sum + 1
      sum += (outer.pop() ?? 0) + 1
    } else if (/^\{\d/.test(token)) {
      const repeats = Math.max(1, ...(token.match(/\d+/g) ?? []).map(Number))
      sum += last * (repeats - 1)
      last *= repeats
    } else if (TRANSPARENT.test(token)) {
      sum++
      last++
    } else {
      last = token.startsWith('\\Q') ? token.length : 1
      sum += last
    }
  }
  const count = (kind: RegExp): number => source.match(kind)?.length ?? 0
  return (
    outer.reduce((all, each) => all + each, sum) +
    20 * count(UNICODE_CLASS) +
    200 * count(WIDE_RANGE)
  )
}
