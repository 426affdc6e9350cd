import { VouchlineError } from '../../protocol/errors.js'
import type { Environment } from '../runtime/environment.js'
import { ERASED, mentionsOf } from '../runtime/personal-data.js'
import { updateEach } from '../runtime/sweep.js'
import type { Store, Table } from '../store/store.js'
import { hashesOf } from './hashed-address.js'
import {
  isForgotten,
  KIND_NAMES,
  MOST_PER_SUBSCRIBER,
  RELATION_KINDS,
  type Relation,
  type RelationKind,
  relationId,
} from './relation.js'

/** How many relations of each kind. */
export type Holdings = Partial<Record<RelationKind, number>>

export interface PageRequest {
  kind?: RelationKind | undefined
  after?: string | undefined
  limit: number
}

/** Every subscriber's relations, within their limits. Whoever adds or deletes does so in `Store.update`. */
export class RelationBook {
  readonly #relations: Table<Relation>
  readonly #holdings: Table<Holdings>

  constructor(
    private readonly store: Store,
    private readonly env: Environment,
  ) {
    this.#relations = store.table('relations')
    this.#holdings = store.table('relation-counts', { cached: 50_000 })
  }

  /** Undefined for a subscriber who has no relation. */
  holdingsOf(owner: string): Holdings | undefined {
    return this.#holdings.get(owner)
  }

  get(owner: string, id: string): Relation | undefined {
    const relation = this.#relations.get(keyOf(owner, id))
    return relation && !isForgotten(relation, this.env.now()) ? relation : undefined
  }

  /** Stores all of them or, where they do not fit, none. No two may have the same id. */
  save(owner: string, relations: readonly Relation[]): void {
    const added = this.countNew(owner, relations)
    this.refuseOverflow(owner, added)
    for (const relation of relations) this.#put(owner, relation)
    this.#count(owner, added)
  }

  /** Changes a relation as it is by then, so that counting a call never undoes a revocation. */
  update(owner: string, id: string, change: (relation: Relation) => Relation): void {
    this.#relations.update(keyOf(owner, id), (relation) => relation && change(relation))
  }

  delete(owner: string, relation: Relation): void {
    this.#relations.delete(keyOf(owner, relationId(relation)))
    this.#count(owner, { [relation.kind]: -1 })
  }

  /** Adds to `counts` those that are not stored yet. */
  countNew(
    owner: string,
    relations: readonly Pick<Relation, 'kind' | 'value'>[],
    counts: Holdings = {},
  ): Holdings {
    for (const relation of relations) {
      if (this.#relations.get(keyOf(owner, relationId(relation)))) continue
      counts[relation.kind] = (counts[relation.kind] ?? 0) + 1
    }
    return counts
  }

  /** Expired relations must not fill a subscriber's room, and a stopped node never sweeps. */
  async sweepIfFull(owner: string, added: Holdings): Promise<void> {
    if (this.#overflowing(owner, added)) await this.#sweepOwner(owner)
  }

  refuseOverflow(owner: string, added: Holdings, cure = 'remove some first'): void {
    const kind = this.#overflowing(owner, added)
    if (!kind) return
    const total = (this.holdingsOf(owner)?.[kind] ?? 0) + (added[kind] ?? 0)
    throw new VouchlineError(
      'too-large',
      `${owner} would have ${total} ${KIND_NAMES[kind]}, and the limit is ${MOST_PER_SUBSCRIBER[kind]}; ${cure}`,
    )
  }

  async page(
    owner: string,
    { kind, after, limit }: PageRequest,
  ): Promise<{ relations: Relation[]; next?: string | undefined }> {
    const relations: Relation[] = []
    const prefix = keyOf(owner, kind?.charAt(0) ?? '')
    const range = { prefix, after: after === undefined ? undefined : keyOf(owner, after) }
    for await (const [, relation] of this.#relations.scan(range)) {
      if (isForgotten(relation, this.env.now())) continue
      if (relations.push(relation) === limit) return { relations, next: relationId(relation) }
    }
    return { relations }
  }

  /** Drops a person's own relations and those that stand for them, and their name from the rest. */
  async erasePerson(address: string): Promise<number> {
    const names = [address.toLowerCase(), ...hashesOf(address)]
    const pattern = mentionsOf(address)
    const ownerIn = (key: string): string => key.slice(0, key.indexOf(' '))
    const isTheirs = (key: string, { value }: Relation): boolean =>
      ownerIn(key) === address || names.includes(value.toLowerCase())
    return updateEach(this.store, this.#relations.scan(), {
      picks: ([key, relation]) =>
        isTheirs(key, relation) ||
        relation.label.search(pattern) >= 0 ||
        relation.callers.some(({ caller }) => caller === address),
      change: ([key]) => {
        const relation = this.#relations.get(key)
        if (!relation) return
        const label = relation.label.replace(pattern, ERASED)
        const callers = relation.callers.filter(({ caller }) => caller !== address)
        if (isTheirs(key, relation)) this.delete(ownerIn(key), relation)
        else this.#put(ownerIn(key), { ...relation, label, callers })
      },
    })
  }

  async sweep(): Promise<void> {
    for await (const owner of this.#holdings.keys()) await this.#sweepOwner(owner)
  }

  async #sweepOwner(owner: string): Promise<void> {
    await updateEach(this.store, this.#relations.scan({ prefix: keyOf(owner, '') }), {
      picks: ([, scanned]) => isForgotten(scanned, this.env.now()),
      change: ([key]) => {
        // It may have been renewed or removed since the scan began.
        const relation = this.#relations.get(key)
        if (relation && isForgotten(relation, this.env.now())) this.delete(owner, relation)
      },
    })
  }

  #put(owner: string, relation: Relation): void {
    this.#relations.put(keyOf(owner, relationId(relation)), relation)
  }

  #overflowing(owner: string, added: Holdings): RelationKind | undefined {
    const held = this.holdingsOf(owner)
    return RELATION_KINDS.find(
      (kind) => (held?.[kind] ?? 0) + (added[kind] ?? 0) > MOST_PER_SUBSCRIBER[kind],
    )
  }

  #count(owner: string, change: Holdings): void {
    const held = { ...this.holdingsOf(owner) }
    for (const kind of RELATION_KINDS) held[kind] = (held[kind] ?? 0) + (change[kind] ?? 0)
    if (Object.values(held).some((count) => count > 0)) this.#holdings.put(owner, held)
    else this.#holdings.delete(owner)
  }
}

function keyOf(owner: string, id: string): string {
  return `${owner} ${id}`
}
