import { z } from 'zod'
import { shortName } from './digest.js'
import { lifetimeFrom, type SignedKind, type SigningKey, signToken, unixTime } from './signed.js'
import { DAY_MS, HOUR_MS } from './time.js'

export const SCORECARD_HEADER = 'Vouchline-Scorecard'
export const SCORECARD_LIFE_MS = HOUR_MS

const word = z.string().regex(/^[a-z\d][a-z\d.-]{0,31}$/)

/** One row of a card (Schmidt et al., "Prevention of Unsolicited Communication…", Table I). */
const claim = z.object({
  cat: word,
  name: word,
  score: z.int().min(0).max(10),
  /** Who verified it, and when. Absent, they are the card's issuer and time. */
  by: z.string().max(253).optional(),
  at: unixTime.optional(),
})
export type Claim = z.infer<typeof claim>

const scorecard = z.object({
  iss: z.string().max(253),
  sub: z.string().max(512),
  claims: z.array(claim).max(32),
})
export type Scorecard = z.infer<typeof scorecard>

/** What a domain says about one of its subscribers. It serves for many calls. */
export const SCORECARD: SignedKind<Scorecard> = {
  typ: 'vl-card',
  noun: 'scorecard',
  mostBytes: 8192,
  longestLifeMs: 31 * DAY_MS,
  claims: scorecard,
}

export function issueScorecard(
  card: { issuer: string; subscriber: string; claims: Claim[] },
  key: SigningKey,
  nowMs: number,
): Promise<string> {
  const body = { iss: shortName(card.issuer), sub: shortName(card.subscriber), claims: card.claims }
  return signToken(SCORECARD, { ...lifetimeFrom(nowMs, SCORECARD_LIFE_MS), ...body }, key)
}
