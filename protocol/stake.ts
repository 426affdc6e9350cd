import { hash } from 'node:crypto'
import { z } from 'zod'
import { peerMethod } from './peer-messages.js'
import { CALL_PROOF, digestText } from './scorecard/call-proof.js'
import type { SignedKind, Unverified } from './signed.js'
import { DAY_MS } from './time.js'

export const STAKE_HEADER = 'Vouchline-Stake'
export const MOST_CREDITS = 1_000_000

/** Counted from the stake's `iat`: until when a report forfeits it, and a withdrawal returns it. */
export const FORFEIT_WITHIN_MS = 7 * DAY_MS
export const RETURN_WITHIN_MS = 14 * DAY_MS
/** The payer hears of either for longer, so that an outage loses neither. */
export const NOTICE_WITHIN_MS = 21 * DAY_MS

export const credits = z.int().min(1).max(MOST_CREDITS)

const stake = z.object({
  /** The caller. The signer's certificate names the payer. */
  sub: z.string().max(512),
  /** The payee. */
  aud: z.string().max(253),
  /** The digest of the call's proof, which binds the stake to one caller, callee and moment. */
  proof: digestText,
  amount: credits,
  /** The most that the payer pays this payee for all its stakes of one UTC day. */
  cap: credits,
})
export type Stake = z.infer<typeof stake>

/** A domain's promise to pay if this call is reported (Quittek et al., "payments at risk"). */
export const STAKE: SignedKind<Stake> = {
  typ: 'vl-stake',
  noun: 'stake',
  mostBytes: 1536,
  longestLifeMs: CALL_PROOF.longestLifeMs,
  claims: stake,
}

/** It starts with a letter, so that no spreadsheet takes it for a number. */
export function stakeId({ signedPart }: Unverified<Stake>): string {
  return `s${hash('sha256', signedPart).slice(0, 24)}`
}

/** `disputed`: forfeited, but the payer does not accept that. */
export const STAKE_STATES = ['forfeited', 'returned', 'disputed'] as const
export type StakeState = (typeof STAKE_STATES)[number]

/** The payee's word on a stake. Of several on one stake, the highest `seq` holds. */
export const FORFEIT = peerMethod(
  'forfeit',
  z.object({ stake: z.string().max(STAKE.mostBytes), forfeited: z.boolean(), seq: z.int().min(1) }),
  z.object({ state: z.enum(STAKE_STATES) }),
)
