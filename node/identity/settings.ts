import { z } from 'zod'
import {
  BEST_SCORE,
  CATALOGUE_ID,
  CATEGORIES,
  type Catalogue,
  CLAIM_NAME,
  STANDARD_CATALOGUE,
} from '../../protocol/scorecard/catalogue.js'
import { TOTAL_METHODS } from '../../protocol/scorecard/total.js'
import { oneOf, section, whole } from '../setup/setting-types.js'

const catalogueId = z.string().regex(CATALOGUE_ID, 'write it as name/version, such as acme/1')

const ownCatalogue = z
  .strictObject({
    id: catalogueId.refine(
      (id) => !id.startsWith('vouchline/'),
      'that name is reserved; choose your own',
    ),
    scores: z.record(z.string().regex(CLAIM_NAME), whole(0, BEST_SCORE), {
      error: `name each claim as category.name, in ${CATEGORIES.join(', ')}`,
    }),
  })
  .transform(({ id, scores }): Catalogue => ({ id, scores: new Map(Object.entries(scores)) }))

export const scorecardSettings = section({
  method: oneOf(TOTAL_METHODS).default('weighted'),
  weights: z.partialRecord(z.enum(CATEGORIES), whole(0, 100)).optional(),
  catalogue: ownCatalogue.default(STANDARD_CATALOGUE),
  /** Percent, by catalogue. */
  catalogueWeights: z.record(catalogueId, whole(0, 100)).default({}),
  assessmentMinutes: whole(0, 24 * 60).default(60),
})
