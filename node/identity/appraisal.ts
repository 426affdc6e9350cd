import { STANDARD_CATALOGUE } from '../../protocol/scorecard/catalogue.js'
import { type ByCategory, cardTotal, categoryScores } from '../../protocol/scorecard/total.js'
import type { VerifiedClaim, VerifiedScorecard } from '../../protocol/scorecard/verifier.js'
import { isoTime } from '../../protocol/time.js'
import type { ScorecardSummary } from '../../protocol/verdict.js'
import type { Settings } from '../setup/settings.js'

/** For a catalogue that this node neither uses nor has been given a weight for. */
const UNKNOWN_CATALOGUE_PERCENT = 50

/** What a card is worth here. Scores run from 0 to 10. */
export interface Appraisal {
  networkScore: number
  total: number
  weightedTotal: number
  /** Weighted too. */
  categories: ByCategory
}

export function appraise(
  card: VerifiedScorecard,
  networkScore: number,
  settings: Settings['scorecards'],
): Appraisal {
  // A certified provider's word does not depend on who carried it.
  const weighted = card.claims.map((claim) => ({
    category: claim.category,
    score: catalogueScore(claim, settings) * (claim.isAsserted ? 1 : networkScore),
  }))
  return {
    networkScore,
    total: cardTotal(card.claims, card.method, card.weights),
    weightedTotal: cardTotal(weighted, card.method, card.weights),
    categories: categoryScores(weighted),
  }
}

/** In a catalogue that this node knows, a claim is worth what the catalogue says and no more. */
function catalogueScore(
  claim: VerifiedClaim,
  { catalogue, catalogueWeights }: Settings['scorecards'],
): number {
  const known = [catalogue, STANDARD_CATALOGUE].find(({ id }) => id === claim.catalogue)
  const listed = known ? (known.scores.get(`${claim.category}.${claim.name}`) ?? 0) : claim.score
  const percent = catalogueWeights[claim.catalogue] ?? (known ? 100 : UNKNOWN_CATALOGUE_PERCENT)
  return (Math.min(claim.score, listed) * percent) / 100
}

export function oneDecimal(score: number): number {
  return Math.round(score * 10) / 10
}

export function summarize(
  card: VerifiedScorecard,
  { total, weightedTotal }: Appraisal,
): ScorecardSummary {
  return {
    issuer: card.issuer,
    method: card.method,
    total: oneDecimal(total),
    weightedTotal: oneDecimal(weightedTotal),
    claims: card.claims.map((claim) => ({
      category: claim.category,
      name: claim.name,
      score: claim.score,
      value: claim.value,
      catalogue: claim.catalogue,
      verifier: claim.verifier,
      verifiedAt: isoTime(claim.verifiedMs),
      asserted: claim.isAsserted,
      hidden: claim.isHidden,
    })),
  }
}
