import type { DivPassport, ShakenPassport } from './passport.js'

/**
 * The fewest `div` PASSporTs that lead from the number that was dialled to the callee (RFC
 * 8946): none for a call that was not forwarded, and undefined where they do not lead there.
 */
export function traceDiversions(
  original: ShakenPassport,
  diversions: readonly DivPassport[],
  callee: string,
): DivPassport[] | undefined {
  if (original.dest.includes(callee)) return []
  const routes = new Map<string, DivPassport[]>(original.dest.map((number) => [number, []]))
  // A map's iterator also visits what is added meanwhile, which makes this breadth-first.
  for (const [reached, route] of routes) {
    if (reached === callee) return route
    for (const next of diversions) {
      if (next.div !== reached || next.orig !== original.orig) continue
      for (const number of next.dest) {
        if (!routes.has(number)) routes.set(number, [...route, next])
      }
    }
  }
  return undefined
}
