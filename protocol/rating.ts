import { z } from 'zod'
import { isCanonical } from './address.js'
import { publication } from './publication.js'
import { CALL_PROOF, digestText } from './scorecard/call-proof.js'
import { MOST_DEVICE_CARD_BYTES } from './scorecard/card.js'
import { type SignedKind, unixTime } from './signed.js'
import { DAY_MS, HOUR_MS } from './time.js'

export const RATING_LIFE_MS = 60 * DAY_MS
/** A rating gives the time of its call only this precisely. */
export const RATING_TIME_STEP_MS = HOUR_MS
export const MOST_TOTALS = 1000

const rating = publication.extend({
  /**
   * Random, or with a proof that proof's `dest`, so that one call cannot be rated twice. It tells
   * nothing about the callee.
   */
  id: digestText,
  /** Absent where the rater withdraws the rating with this id. */
  spam: z
    .object({
      caller: z.string().max(512).refine(isCanonical),
      at: unixTime,
      proof: z.string().max(CALL_PROOF.mostBytes).optional(),
      /** Where a device made the proof, the card that names its key. */
      card: z.string().max(MOST_DEVICE_CARD_BYTES).optional(),
      /** Who signed the call's STIR/SHAKEN token. The token names the callee, so it stays home. */
      signer: z
        .string()
        .max(64)
        .regex(/^[\w.-]+:[\w:.-]+$/)
        .optional(),
      /** That token had the attestation A. */
      attested: z.boolean().optional(),
    })
    .optional(),
})
export type Rating = z.infer<typeof rating>

/** One callee's report on one caller. */
export const RATING: SignedKind<Rating> = {
  typ: 'vl-rating',
  noun: 'rating',
  mostBytes: 12_288,
  longestLifeMs: RATING_LIFE_MS,
  claims: rating,
}

const wantedTotals = publication.extend({
  /** By caller's domain: verified callers whose calls were wanted, weighted by age at `iat`. */
  wanted: z.array(z.tuple([z.string().max(253), z.int().min(0).max(1e9)])).max(MOST_TOTALS),
})
export type WantedTotals = z.infer<typeof wantedTotals>

export const WANTED_TOTALS: SignedKind<WantedTotals> = {
  typ: 'vl-totals',
  noun: 'totals of wanted calls',
  mostBytes: 96 * 1024,
  longestLifeMs: RATING_LIFE_MS,
  claims: wantedTotals,
}
