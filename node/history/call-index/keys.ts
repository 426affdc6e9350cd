/** Sorts after every id and time key. */
export const LAST_KEY = '~'

export function lower(one: string, other: string): string {
  if (one < other) return one
  return other
}

export function higher(one: string, other: string): string {
  if (one > other) return one
  return other
}
