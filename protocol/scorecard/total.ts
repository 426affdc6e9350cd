import { CATEGORIES, type Category } from './catalogue.js'

export const TOTAL_METHODS = ['lowest', 'category', 'weighted'] as const
export type TotalMethod = (typeof TOTAL_METHODS)[number]

export type ByCategory = Partial<Record<Category, number>>

/** The paper names the methods and leaves their formulas open. These are ours. */
export const DEFAULT_WEIGHTS: Record<Category, number> = {
  identity: 4,
  device: 2,
  reputation: 3,
  behaviour: 1,
}

export interface ScoredClaim {
  category: string
  score: number
}

/** A category is as good as its best claim. */
export function categoryScores(claims: readonly ScoredClaim[]): ByCategory {
  const scores: ByCategory = {}
  for (const category of CATEGORIES) {
    const own = claims.filter((claim) => claim.category === category)
    if (own.length > 0) scores[category] = Math.max(...own.map(({ score }) => score))
  }
  return scores
}

/** The lowest claim, the mean of the categories, or their weighted mean. With no claims it is 0. */
export function cardTotal(
  claims: readonly ScoredClaim[],
  method: TotalMethod,
  weights: ByCategory = DEFAULT_WEIGHTS,
): number {
  if (method === 'lowest')
    return claims.length > 0 ? Math.min(...claims.map(({ score }) => score)) : 0
  const scores = categoryScores(claims)
  let sum = 0
  let allWeights = 0
  for (const category of CATEGORIES) {
    const score = scores[category]
    const weight = score === undefined ? 0 : method === 'weighted' ? (weights[category] ?? 0) : 1
    sum += weight * (score ?? 0)
    allWeights += weight
  }
  return allWeights > 0 ? sum / allWeights : 0
}
