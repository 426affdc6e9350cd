import { quote, VouchlineError } from './errors.js'
import { dialString } from './phone-number.js'

export const MOST_NUMBER_RANGES = 200
export const E164_DIGITS = 15

/** A range is a prefix such as +1202555, and holds every number that starts with it. */
export function parseNumberRange(text: string): string {
  const prefix = dialString(text.trim().replace(/\*$/, ''))
  if (prefix && /^\+[1-9]/.test(prefix) && prefix.length <= E164_DIGITS + 1) return prefix
  throw new VouchlineError(
    'invalid-input',
    `${quote(text)} is not a number range; write its first digits with a plus and the country ` +
      'code, such as +1202555',
  )
}

/** Sorts ranges, and drops those that lie inside another. */
export function mergeRanges(ranges: readonly string[]): string[] {
  const merged: string[] = []
  for (const range of [...ranges].sort()) {
    const last = merged.at(-1)
    if (last === undefined || !range.startsWith(last)) merged.push(range)
  }
  return merged
}

export function inRanges(number: string, ranges: readonly string[]): boolean {
  return ranges.some((range) => number.startsWith(range))
}

export function rangesOverlap(one: string, other: string): boolean {
  return one.startsWith(other) || other.startsWith(one)
}
