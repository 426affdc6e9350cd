import { z } from 'zod'
import { isoTime } from '../../protocol/time.js'
import { tokenAddresses } from './address-token.js'
import { RELATION_KINDS, RELATION_STATES, type Relation, relationId, stateOf } from './relation.js'

export const relationView = z.object({
  id: z.string(),
  kind: z.enum(RELATION_KINDS),
  value: z.string(),
  label: z.string(),
  state: z.enum(RELATION_STATES),
  /** For a token: what to hand out. */
  addresses: z.array(z.string()).optional(),
  createdAt: z.string(),
  expiresAt: z.string(),
  uses: z.int(),
  maxUses: z.int().optional(),
  refused: z.int(),
  spamReports: z.int(),
  callers: z.array(z.object({ caller: z.string(), calls: z.int(), lastAt: z.string() })),
})
export type RelationView = z.infer<typeof relationView>

export function viewOf(
  relation: Relation,
  { owner, domain, nowMs }: { owner: string; domain: string; nowMs: number },
): RelationView {
  const { kind, value, label, uses, refused, spamReports } = relation
  return {
    id: relationId(relation),
    kind,
    value,
    label,
    state: stateOf(relation, nowMs),
    addresses: kind === 'token' ? tokenAddresses(owner, value, domain) : undefined,
    createdAt: isoTime(relation.createdMs),
    expiresAt: isoTime(relation.expiresMs),
    uses,
    maxUses: relation.mostUses,
    refused,
    spamReports,
    callers: relation.callers.map(({ lastMs, ...seen }) => ({ ...seen, lastAt: isoTime(lastMs) })),
  }
}
