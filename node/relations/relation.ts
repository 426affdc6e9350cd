import { digest } from '../../protocol/digest.js'
import { DAY_MS } from '../../protocol/time.js'

/** A token and a Message-ID are secrets that the callee gave out; the others name a caller. */
export const RELATION_KINDS = ['token', 'message', 'address', 'hash'] as const
export type RelationKind = (typeof RELATION_KINDS)[number]

export const RELATION_STATES = ['active', 'revoked', 'reported', 'expired', 'used-up'] as const
export type RelationState = (typeof RELATION_STATES)[number]

export const KIND_NAMES: Record<RelationKind, string> = {
  token: 'tokens',
  message: 'Message-IDs',
  address: 'addresses',
  hash: 'hashed addresses',
}
export const MOST_PER_SUBSCRIBER: Record<RelationKind, number> = {
  token: 500,
  message: 10_000,
  address: 5000,
  hash: 5000,
}
export const LIFE_DAYS = { token: 365, others: 90, longest: 1825 } as const
export const LONGEST_LABEL = 200

/** An expired token is kept for a while, since calls to it still show who leaked it. */
const TOKEN_AFTERLIFE_MS = 90 * DAY_MS

/** An earlier contact by mail or on the web, which a later call can point to. */
export interface NewRelation {
  kind: RelationKind
  /** The token, Message-ID, address or hash, in its one spelling. */
  value: string
  label: string
  expiresMs: number
  mostUses?: number | undefined
}

export interface Relation extends NewRelation {
  createdMs: number
  ended?: 'revoked' | 'reported' | undefined
  /** The report that ended it was on an unverified call, which may have borrowed the address. */
  servesVerified?: boolean | undefined
  uses: number
  /** Calls that came by it when it no longer earned anything. */
  refused: number
  spamReports: number
  /** Newest first, and for secrets only. */
  callers: { caller: string; calls: number; lastMs: number }[]
  /** Calls that may yet be retransmitted or forked. */
  ringing: { call: string; sinceMs: number; earned: boolean }[]
  /** The verdicts last reported, so that a report sent twice counts once. */
  reported: string[]
}

/** Made from what a call presents, so that a match is one read. It starts with the kind's letter. */
export function relationId({ kind, value }: Pick<NewRelation, 'kind' | 'value'>): string {
  // SIP user names keep their case, but people write the same mail address in any.
  return kind.charAt(0) + digest(kind === 'address' ? value.toLowerCase() : value)
}

export function begin(fresh: NewRelation, nowMs: number): Relation {
  const unused = { uses: 0, refused: 0, spamReports: 0, callers: [], ringing: [], reported: [] }
  return { ...fresh, ...unused, createdMs: nowMs }
}

export function isSecret(kind: RelationKind): boolean {
  return kind === 'token' || kind === 'message'
}

export function stateOf(relation: Relation, nowMs: number, isVerified = false): RelationState {
  const isSpared = relation.ended === 'reported' && relation.servesVerified && isVerified
  if (relation.ended && !isSpared) return relation.ended
  if (relation.uses >= (relation.mostUses ?? Number.POSITIVE_INFINITY)) return 'used-up'
  return relation.expiresMs <= nowMs ? 'expired' : 'active'
}

export function isForgotten({ kind, expiresMs }: Relation, nowMs: number): boolean {
  return expiresMs + (kind === 'token' ? TOKEN_AFTERLIFE_MS : 0) <= nowMs
}
