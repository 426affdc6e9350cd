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
    const score = bestIn(category, claims)
    if (score !== undefined) scores[category] = score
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
  let sum = 0
  let allWeights = 0
  for (const category of CATEGORIES) {
    const score = bestIn(category, claims)
    const weight = score === undefined ? 0 : method === 'weighted' ? (weights[category] ?? 0) : 1
    sum += weight * (score ?? 0)
    allWeights += weight
  }
  return allWeights > 0 ? sum / allWeights : 0
}

function bestIn(category: Category, claims: readonly ScoredClaim[]): number | undefined {
  let best: number | undefined
  for (const claim of claims) {
    if (claim.category === category) best = Math.max(best ?? claim.score, claim.score)
  }
  return best
}
