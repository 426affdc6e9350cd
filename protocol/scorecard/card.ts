import { z } from 'zod'
import { shortName } from '../digest.js'
import { boundedRecord } from '../schema.js'
import {
  lifetimeFrom,
  type SignedKind,
  type SigningKey,
  signTokenSync,
  unixTime,
} from '../signed.js'
import { DAY_MS, HOUR_MS } from '../time.js'
import { BEST_SCORE, CATALOGUE_ID } from './catalogue.js'

export const SCORECARD_HEADER = 'Vouchline-Scorecard'
export const SCORECARD_LIFE_MS = HOUR_MS
export const MOST_CLAIMS = 16

const word = z.string().regex(/^[a-z\d][a-z\d.-]{0,31}$/)
const catalogueId = z.string().regex(CATALOGUE_ID)

const scored = z.object({
  cat: word,
  name: word,
  score: z.int().min(0).max(BEST_SCORE),
  /** The digest of its hidden value. */
  _sd: z.array(z.string().max(64)).max(4).optional(),
})

const assertion = scored.extend({
  iss: z.string().max(253),
  sub: z.string().max(512),
  db: catalogueId,
})
export type Assertion = z.infer<typeof assertion>

/** A third party's word on one claim, which the issuer embeds in its cards. */
export const ASSERTION: SignedKind<Assertion> = {
  typ: 'vl-assertion',
  noun: 'assertion',
  mostBytes: 1400,
  longestLifeMs: 366 * DAY_MS,
  claims: assertion,
}

/** One row of a card (Schmidt et al., Table I). */
const claim = scored.extend({
  /** Who verified it, and when. Absent, they are the card's issuer and time, or the assertion's. */
  by: z
    .string()
    .regex(/^[\w.-]{1,64}$/)
    .optional(),
  at: unixTime.optional(),
  jws: z.string().max(ASSERTION.mostBytes).optional(),
})
export type Claim = z.infer<typeof claim>

const coordinate = z.string().regex(/^[\w-]{43}$/)
export const deviceKey = z.object({
  kty: z.literal('EC'),
  crv: z.literal('P-256'),
  x: coordinate,
  y: coordinate,
})
export type DeviceKey = z.infer<typeof deviceKey>

const scorecard = z.object({
  iss: z.string().max(253),
  sub: z.string().max(512),
  db: catalogueId,
  /** How to make the total. A method from a later release is read as `lowest`. */
  method: word,
  weights: boundedRecord(word, z.int().min(0).max(100), 32).optional(),
  claims: z.array(claim).max(2 * MOST_CLAIMS),
  /** RFC 7800. With it, only the holder of this key can prove a call. */
  cnf: z.object({ jwk: deviceKey }).optional(),
})
export type Scorecard = z.infer<typeof scorecard>

/** What a domain says about one of its subscribers. It serves for many calls. */
export const SCORECARD: SignedKind<Scorecard> = {
  typ: 'vl-card',
  noun: 'scorecard',
  mostBytes: 32_768,
  longestLifeMs: 7 * DAY_MS,
  claims: scorecard,
}

/** A device's card goes into any rating on its calls, so it is held to less. */
export const MOST_DEVICE_CARD_BYTES = 6144

export function issueScorecard(
  { iss, sub, ...content }: Scorecard,
  key: SigningKey,
  nowMs: number,
  lifeMs = SCORECARD_LIFE_MS,
): string {
  const names = { iss: shortName(iss), sub: shortName(sub) }
  return signTokenSync(SCORECARD, { ...lifetimeFrom(nowMs, lifeMs), ...names, ...content }, key)
}
