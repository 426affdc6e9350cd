import { z } from 'zod'
import { BEST_SCORE, CATEGORIES } from '../../protocol/scorecard/catalogue.js'
import type { Store, Table } from '../store/store.js'
import { DOMAIN_OWNER } from './owner.js'

export const demandSchema = z.strictObject({
  minimum: z
    .partialRecord(z.enum(CATEGORIES), z.number().min(0).max(BEST_SCORE))
    .refine(
      (scores) => Object.keys(scores).length > 0,
      `name at least one of ${CATEGORIES.join(', ')}`,
    ),
  otherwise: z.enum(['label', 'reject']).default('label'),
  /** Most calls have no card, so they are exempt unless this is set. */
  withoutCard: z.boolean().default(false),
})
export type Demand = z.infer<typeof demandSchema>

/** The least that a callee, or the domain, wants a scorecard to show. */
export class Demands {
  readonly #byOwner: Table<Demand>

  constructor(private readonly store: Store) {
    this.#byOwner = store.table('demands', { cached: 50_000 })
  }

  get(owner: string): Demand | undefined {
    return this.#byOwner.get(owner)
  }

  /** The callee's own demand replaces the domain's. */
  forCallee(callee: string): (Demand & { isOwn: boolean }) | undefined {
    const own = this.get(callee)
    const demand = own ?? this.get(DOMAIN_OWNER)
    return demand && { ...demand, isOwn: own !== undefined }
  }

  async set(owner: string, demand: Demand | undefined): Promise<void> {
    if (demand) this.#byOwner.put(owner, demand)
    else this.#byOwner.delete(owner)
    await this.store.commit()
  }
}
