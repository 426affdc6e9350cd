import { z } from 'zod'
import { peerMethod } from './peer-messages.js'
import type { SignedKind } from './signed.js'
import { DAY_MS, MINUTE_MS } from './time.js'

export const SEARCH_METHODS = ['flood', 'walk', 'hybrid'] as const
export type SearchMethod = (typeof SEARCH_METHODS)[number]

/** Edges between callee and caller, so a friend's friend is two hops away. */
export const MOST_HOPS = 6
/** How many subscribers one round of a search may ask. */
export const MOST_BUDGET = 1000

const address = z.string().max(512)

const query = z.object({
  /** Random, and the same for all rounds of one search. */
  id: z.string().regex(/^[\w-]{22}$/),
  caller: address,
  method: z.enum(SEARCH_METHODS).catch('walk'),
  /** How far beyond those asked this round looks. At 0 they answer for themselves. */
  depth: z
    .int()
    .min(0)
    .max(MOST_HOPS - 2),
  timeMs: z.int().min(0).max(10_000),
})
export type Query = z.infer<typeof query>

/** `from` asks their contact `to`, who may in turn ask `budget` more. */
const ask = z.object({ from: address, to: address, budget: z.int().min(0).max(MOST_BUDGET) })
export type Ask = z.infer<typeof ask>

const lead = z.object({
  /** The product of the edges from the one asked to the caller. The asker applies the decay. */
  trust: z.number().min(0).max(1),
  /** How many of those reached in this round allow the caller, and how many block them. */
  listed: z.int().min(0).max(MOST_BUDGET),
  blocked: z.int().min(0).max(MOST_BUDGET),
  /** Someone further on did not answer. */
  partial: z.boolean().optional(),
})
export type Lead = z.infer<typeof lead>

const answer = z.object({
  iss: z.string().max(253),
  aud: z.string().max(253),
  /** The digest of the request. */
  re: z.string().max(22),
  leads: z.array(lead).max(MOST_BUDGET),
})

/** Signed for the previous hop alone, and never passed on. It names nobody. */
export const SEARCH_ANSWER: SignedKind<z.infer<typeof answer>> = {
  typ: 'vl-answer',
  noun: 'search answer',
  mostBytes: 96 * 1024,
  longestLifeMs: 2 * MINUTE_MS,
  claims: answer,
}

export const SEARCH = peerMethod(
  'search',
  z.object({
    query,
    asks: z
      .array(ask)
      .min(1)
      .max(MOST_BUDGET)
      .refine((asks) => sizeOf(asks) <= MOST_BUDGET),
  }),
  z.object({ answer: z.string().max(SEARCH_ANSWER.mostBytes).optional() }),
)

/** A notice that answers which the sender gave in the last minute may no longer hold. */
export const STALE = peerMethod('stale', z.object({}), z.unknown())

/** How many subscribers these asks may reach. */
export function sizeOf(asks: readonly Ask[]): number {
  return asks.reduce((total, { budget }) => total + 1 + budget, 0)
}

export const REFERRAL_HEADER = 'Vouchline-Referral'

const referral = z.object({ by: address, sub: address, aud: address })
export type Referral = z.infer<typeof referral>

/** `by` introduces the caller `sub` to the callee `aud`. Both are contacts of `by`. */
export const REFERRAL: SignedKind<Referral> = {
  typ: 'vl-referral',
  noun: 'referral',
  mostBytes: 1400,
  longestLifeMs: DAY_MS,
  claims: referral,
}

/** A caller asks their contacts in one domain for a referral to a callee. */
export const REFER = peerMethod(
  'refer',
  z.object({ caller: address, callee: address, contacts: z.array(address).max(MOST_BUDGET) }),
  z.object({ referral: z.string().max(REFERRAL.mostBytes).optional() }),
)
