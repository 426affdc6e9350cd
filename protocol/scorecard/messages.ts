import { z } from 'zod'
import { peerMethod } from '../peer-messages.js'
import type { SignedKind } from '../signed.js'
import { unixTime } from '../signed.js'
import { DAY_MS, MINUTE_MS } from '../time.js'
import { CALL_PROOF, digestText } from './call-proof.js'
import { SCORECARD } from './card.js'

const address = z.string().max(512)
const presentation = z.string().max(2 * SCORECARD.mostBytes)

export const MOST_CANVASSED = 64
const peerIds = z.array(z.string().max(128)).max(MOST_CANVASSED).optional()

/** Asks the caller's home node whether it placed a call. `peek` leaves the record unused. */
export const ORIGIN = peerMethod(
  'origin',
  z.object({
    caller: address,
    callee: address,
    peek: z.boolean().optional(),
    /** Where the domain has several nodes: all that are asked, and those with no link yet. */
    nodes: peerIds,
    away: peerIds,
  }),
  z.object({
    /** `placed` comes with the call's headers. Any word but it and `denied` means unknown. */
    answer: z.string().max(32),
    scorecard: presentation.optional(),
    proof: z
      .string()
      .max(2 * CALL_PROOF.mostBytes)
      .optional(),
  }),
)
export type OriginAnswer = z.infer<typeof ORIGIN.reply>

/** Fetches a card that travelled by reference, with what is disclosed to the asker's domain. */
export const CARD = peerMethod(
  'card',
  z.object({ id: digestText }),
  z.object({ scorecard: presentation.optional() }),
)

const assessment = z.object({ iss: z.string().max(253), card: digestText })
export type Assessment = z.infer<typeof assessment>

/** A directory entry: this domain assessed this card at `iat`, and will vouch for it until `exp`. */
export const ASSESSMENT: SignedKind<Assessment> = {
  typ: 'vl-assessed',
  noun: 'assessment',
  mostBytes: 1024,
  longestLifeMs: DAY_MS,
  claims: assessment,
}

/** A notice that tells a card's issuer of an assessment. */
export const ASSESSED = peerMethod(
  'assessed',
  z.object({ entry: z.string().max(ASSESSMENT.mostBytes) }),
  z.unknown(),
)

const vouching = assessment.extend({ aud: z.string().max(253), assessed: unixTime })
export type Vouching = z.infer<typeof vouching>

/** An assessor's answer to one domain: it let this card's call ring, and has had no report since. */
export const VOUCHING: SignedKind<Vouching> = {
  typ: 'vl-vouch',
  noun: 'identity assertion',
  mostBytes: 1400,
  longestLifeMs: 5 * MINUTE_MS,
  claims: vouching,
}

export const VOUCH = peerMethod(
  'vouch',
  z.object({ id: digestText }),
  z.object({
    assertion: z.string().max(VOUCHING.mostBytes).optional(),
    scorecard: presentation.optional(),
  }),
)
