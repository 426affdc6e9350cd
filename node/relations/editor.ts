import { setImmediate as nextTurn } from 'node:timers/promises'
import { quote, VouchlineError } from '../../protocol/errors.js'
import type { Environment } from '../runtime/environment.js'
import type { Store } from '../store/store.js'
import { newToken, readToken } from './address-token.js'
import { begin, type NewRelation, type Relation, relationId } from './relation.js'
import type { Holdings, PageRequest, RelationBook } from './relation-book.js'

/** Work between two turns of the event loop, so that calls are answered during an import. */
const SLICE = 250

export interface MergeOptions {
  dryRun?: boolean | undefined
  /** What to do if there is no room. */
  cure?: string
}

/** A subscriber's changes to their relations. Each is durable before it resolves. */
export class RelationEditor {
  constructor(
    private readonly book: RelationBook,
    private readonly store: Store,
    private readonly env: Environment,
  ) {}

  page(owner: string, request: PageRequest): ReturnType<RelationBook['page']> {
    return this.book.page(owner, request)
  }

  async createToken(owner: string, terms: Omit<NewRelation, 'kind' | 'value'>): Promise<Relation> {
    await this.book.sweepIfFull(owner, { token: 1 })
    const token = { ...terms, kind: 'token', value: newToken(owner, this.env.random) } as const
    if (!this.book.get(owner, relationId(token))) {
      return this.#save(owner, () => begin(token, this.env.now()))
    }
    throw new VouchlineError('conflict', 'the token that was drawn is taken; try again')
  }

  /** What the subscriber types is meant: it renews a relation, even one that had been ended. */
  async add(owner: string, fresh: NewRelation): Promise<Relation> {
    await this.book.sweepIfFull(owner, { [fresh.kind]: 1 })
    return this.#save(owner, () => {
      const known = this.book.get(owner, relationId(fresh)) ?? begin(fresh, this.env.now())
      return { ...known, ...fresh, ended: undefined }
    })
  }

  /**
   * Takes in what mail or a web page gave, and gives the ids that were new. One that is known can
   * only last longer, so that no import undoes a revocation or a report.
   */
  async merge(
    owner: string,
    found: ReadonlyMap<string, NewRelation>,
    { dryRun, cure }: MergeOptions,
  ): Promise<Set<string>> {
    const all = [...found.values()]
    await this.book.sweepIfFull(owner, await this.#countNew(owner, all))
    this.book.refuseOverflow(owner, await this.#countNew(owner, all), cure)

    const added = new Set<string>()
    for (const slice of slices([...found])) {
      const changed = (): Relation[] =>
        slice.flatMap(([id, fresh]) => {
          const known = this.book.get(owner, id)
          if (known) {
            return known.expiresMs < fresh.expiresMs
              ? [{ ...known, expiresMs: fresh.expiresMs }]
              : []
          }
          added.add(id)
          return [begin(fresh, this.env.now())]
        })
      if (dryRun) changed()
      else await this.store.update(() => this.book.save(owner, changed()))
      await nextTurn()
    }
    return added
  }

  revoke(owner: string, name: string): Promise<Relation> {
    return this.#save(owner, () => ({ ...this.#named(owner, name), ended: 'revoked' }))
  }

  remove(owner: string, name: string): Promise<Relation> {
    return this.store.update(() => {
      const relation = this.#named(owner, name)
      this.book.delete(owner, relation)
      return relation
    })
  }

  /** By its id or, for a token, by the token itself. */
  #named(owner: string, name: string): Relation {
    const token = readToken(owner, name)
    const relation =
      this.book.get(owner, name) ??
      (token ? this.book.get(owner, relationId({ kind: 'token', value: token })) : undefined)
    if (relation) return relation
    throw new VouchlineError(
      'not-found',
      `${owner} has no relation ${quote(name)}; pass an id from the list of relations, or a token`,
    )
  }

  async #countNew(owner: string, all: NewRelation[]): Promise<Holdings> {
    const counts: Holdings = {}
    for (const slice of slices(all)) {
      this.book.countNew(owner, slice, counts)
      await nextTurn()
    }
    return counts
  }

  #save(owner: string, make: () => Relation): Promise<Relation> {
    return this.store.update(() => {
      const relation = make()
      this.book.save(owner, [relation])
      return relation
    })
  }
}

function* slices<T>(items: T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += SLICE) yield items.slice(start, start + SLICE)
}
