import { IA5String, Integer } from 'asn1js'
import { parseDer, partsOf, tagOf } from '../der.js'

/** What a TNAuthList (RFC 8226 §9) lets a certificate speak for. */
export interface Scope {
  /** Service provider codes. */
  providers: string[]
  ranges: { start: string; count: bigint }[]
}

const PROVIDER = 0
const RANGE = 1
const ONE = 2

/** Unlike a member's list, a carrier's may hold provider codes and ranges of any size. */
export function readScope(der: ArrayBuffer): Scope {
  const scope: Scope = { providers: [], ranges: [] }
  for (const entry of partsOf(parseDer(der))) {
    const [inner] = partsOf(entry)
    const [start, count] = partsOf(inner)
    const tag = tagOf(entry)
    if (tag === PROVIDER && inner instanceof IA5String) {
      scope.providers.push(inner.getValue())
    } else if (tag === ONE && inner instanceof IA5String) {
      scope.ranges.push({ start: inner.getValue(), count: 1n })
    } else if (tag === RANGE && start instanceof IA5String && count instanceof Integer) {
      scope.ranges.push({ start: start.getValue(), count: count.toBigInt() })
    }
  }
  scope.ranges = scope.ranges.filter(({ start }) => /^\d{1,15}$/.test(start))
  return scope
}

/** Nothing public says which numbers a provider code stands for, so a code covers them all. */
export function scopeCovers({ providers, ranges }: Scope, number: string): boolean {
  if (providers.length > 0) return true
  if (!/^\+\d{1,15}$/.test(number)) return false
  const digits = number.slice(1)
  return ranges.some(
    ({ start, count }) =>
      start.length === digits.length && start <= digits && BigInt(digits) - BigInt(start) < count,
  )
}
