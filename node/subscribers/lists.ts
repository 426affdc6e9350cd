import { EventEmitter } from 'node:events'
import { z } from 'zod'
import { VouchlineError } from '../../protocol/errors.js'
import {
  type EntryForm,
  entryFor,
  type ListEntry,
  type Matchable,
  specificity,
} from '../../protocol/list-entry.js'
import { isoTime } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import { updateEach } from '../runtime/sweep.js'
import { type Store, type Table, timeKey } from '../store/store.js'
import { claimed, type Details, type StoredEntry } from './importers/claims.js'
import { DOMAIN_OWNER } from './owner.js'

/** Where equally specific entries disagree, the earlier list here wins. */
export const LIST_NAMES = ['allow', 'delay', 'block'] as const
export type ListName = (typeof LIST_NAMES)[number]

export const MOST_SUBSCRIBER_ENTRIES = 100_000
export const LONGEST_NOTE = 500
/** Work between two turns of the event loop, so that calls are answered during a large change. */
export const ENTRIES_PER_TURN = 500

export interface ListId {
  owner: string
  list: ListName
}

export interface NewEntry extends ListEntry, Details {}

export const listedEntry = z.object({
  entry: z.string(),
  note: z.string().optional(),
  addedAt: z.string(),
  expiresAt: z.string().optional(),
})
export type ListedEntry = z.infer<typeof listedEntry>

export interface PageRequest {
  after?: string | undefined
  limit: number
  /** Only entries that start so. */
  prefix?: string | undefined
}

export interface ListMatch extends ListId {
  entry: string
  note: string | undefined
}

interface ClaimTerms {
  by: string
  restate: boolean
}

/** What a look-up needs to know about an owner's lists. Forms are added and never taken away. */
interface Outline {
  count: number
  /** Most specific first. */
  probes: [ListName, EntryForm][]
}

/** The allow, delay and block lists of subscribers and of the domain. */
export class Lists extends EventEmitter<{ changed: [owner: string] }> {
  readonly #entries: Table<StoredEntry>
  readonly #outlines: Table<Outline>
  readonly #expiries: Table<ListId & { entry: string }>

  constructor(
    private readonly store: Store,
    private readonly env: Environment,
  ) {
    super()
    const onChange = (key: string): void => void this.emit('changed', partsOf(key)[0])
    this.#entries = store.table('list-entries', { onChange })
    this.#outlines = store.table('list-outlines', { cached: 50_000 })
    this.#expiries = store.table('list-expiries')
  }

  /** The entry that decides a call: the callee's most specific one, or else the domain's. */
  match(callee: string, call: Matchable): ListMatch | undefined {
    return this.#matchOwner(callee, call) ?? this.#matchOwner(DOMAIN_OWNER, call)
  }

  has(id: ListId, entry: string): boolean {
    return this.#live(id, entry) !== undefined
  }

  /** Whether the list has ever held an exact address. It costs no scan. */
  holdsAddresses({ owner, list }: ListId): boolean {
    const probes = this.#outlines.get(owner)?.probes ?? []
    return probes.some((probe) => probe[0] === list && probe[1] === 'address')
  }

  /** Adds an entry, or replaces its note and expiry. */
  put(id: ListId, entry: NewEntry): Promise<ListedEntry> {
    return this.store.update(() => {
      this.refuseOverflow(id.owner, this.has(id, entry.text) ? 0 : 1)
      const stored = this.#typed(entry)
      this.#write(id, entry, stored)
      return describe(entry.text, stored)
    })
  }

  /**
   * Has the import `by` hold these entries, and gives how many the list lacked. With `restate`,
   * their notes and expiry replace what that import said before.
   */
  claim(id: ListId, entries: readonly NewEntry[], terms: ClaimTerms): Promise<number> {
    return this.store.update(() => this.#claim(id, entries, terms))
  }

  #claim(id: ListId, entries: readonly NewEntry[], { by, restate }: ClaimTerms): number {
    const forms = new Set<EntryForm>()
    let added = 0
    let revived = 0
    for (const entry of entries) {
      const claim = { by, note: entry.note || undefined, expiresMs: entry.expiresMs }
      const found = this.#entries.get(keyOf(id, entry.text))
      if (!found || this.#isExpired(found)) {
        this.#replace(id, entry.text, found, claimed(this.env.now(), [claim]))
        forms.add(entry.form)
        if (found) revived++
        added++
        continue
      }
      if (!found.claims) continue
      const own = found.claims.find((each) => each.by === by)
      const isSame = own?.note === claim.note && own?.expiresMs === claim.expiresMs
      if (own && (isSame || !restate)) continue
      const claims = own
        ? found.claims.with(found.claims.indexOf(own), claim)
        : [...found.claims, claim]
      this.#replace(id, entry.text, found, claimed(found.addedMs, claims))
    }
    this.#outline(id, added - revived, forms)
    return added
  }

  /**
   * Ends the hold of the import `by` on all but the entries to `keep`, and gives how many of them
   * leave the list because nothing else holds them.
   */
  async release(
    id: ListId,
    by: string,
    { keep, dryRun }: { keep?: (entry: string) => boolean; dryRun?: boolean } = {},
  ): Promise<number> {
    const prefix = keyOf(id, '')
    let removed = 0
    const release = (entries: string[]): void => {
      const before = removed
      for (const entry of entries) {
        // Read again, since it may have been typed after the scan began.
        const found = this.#live(id, entry)
        if (!found?.claims) continue
        const others = found.claims.filter((each) => each.by !== by && !this.#isExpired(each))
        if (others.length === 0) removed++
        if (dryRun) continue
        this.#replace(id, entry, found, others[0] && claimed(found.addedMs, others))
      }
      if (!dryRun) this.#outline(id, before - removed)
    }
    const releaseAll = (entries: string[]): Promise<void> =>
      this.store.update(() => release(entries))
    const due: string[] = []
    for await (const [key, { claims }] of this.#entries.scan({ prefix })) {
      const entry = key.slice(prefix.length)
      if (claims?.some((each) => each.by === by) && !keep?.(entry)) due.push(entry)
      if (due.length === ENTRIES_PER_TURN) await releaseAll(due.splice(0))
    }
    await releaseAll(due)
    return removed
  }

  refuseOverflow(owner: string, adding: number): void {
    const count = this.#outlines.get(owner)?.count ?? 0
    if (owner === DOMAIN_OWNER || count + adding <= MOST_SUBSCRIBER_ENTRIES) return
    throw new VouchlineError(
      'too-large',
      `a subscriber's lists hold at most ${MOST_SUBSCRIBER_ENTRIES} entries; remove some, or use ` +
        "the domain's list",
    )
  }

  /** Gives whether the entry was there. */
  remove(id: ListId, entry: string): Promise<boolean> {
    return this.store.update(() => {
      const wasLive = this.has(id, entry)
      this.#erase(id, entry)
      return wasLive
    })
  }

  /** Entries in order of their text. Pass `next` as `after` for the following page. */
  async page(
    id: ListId,
    { after, limit, prefix: start = '' }: PageRequest,
  ): Promise<{ entries: ListedEntry[]; next?: string | undefined }> {
    const prefix = keyOf(id, '')
    const entries: ListedEntry[] = []
    for await (const [key, stored] of this.#entries.scan({
      prefix: prefix + start,
      after: after === undefined || after < start ? undefined : prefix + after,
    })) {
      if (this.#isExpired(stored)) continue
      if (entries.length === limit) return { entries, next: entries.at(-1)?.entry }
      entries.push(describe(key.slice(prefix.length), stored))
    }
    return { entries }
  }

  /** Removes a person's own lists, and their address from others' but for the `spared` kinds. */
  async erasePerson(address: string, spared: readonly ListName[] = []): Promise<number> {
    const count = await updateEach(this.store, this.#entries.keys(), {
      picks(key) {
        const [owner, list, entry] = partsOf(key)
        return owner === address || (entry === address && !spared.includes(list))
      },
      change: (key) => {
        const [owner, list, entry] = partsOf(key)
        this.#erase({ owner, list }, entry)
      },
    })
    await this.store.update(() => {
      if (this.#outlines.get(address)?.count === 0) this.#outlines.delete(address)
    })
    return count
  }

  async sweep(): Promise<void> {
    await updateEach(this.store, this.#expiries.scan({ before: timeKey(this.env.now()) }), {
      change: ([key, due]) => {
        if (!this.has(due, due.entry)) this.#erase(due, due.entry)
        this.#expiries.delete(key)
      },
    })
  }

  #matchOwner(owner: string, call: Matchable): ListMatch | undefined {
    for (const [list, form] of this.#outlines.get(owner)?.probes ?? []) {
      const entry = entryFor(form, call)
      const stored = entry && this.#live({ owner, list }, entry)
      if (entry && stored) return { owner, list, entry, note: stored.note }
    }
    return undefined
  }

  #live(id: ListId, entry: string): StoredEntry | undefined {
    const stored = this.#entries.get(keyOf(id, entry))
    return stored && !this.#isExpired(stored) ? stored : undefined
  }

  #isExpired({ expiresMs }: Details): boolean {
    return expiresMs !== undefined && expiresMs <= this.env.now()
  }

  #typed({ note, expiresMs }: Details): StoredEntry {
    return { addedMs: this.env.now(), note: note || undefined, expiresMs }
  }

  /** The caller brings the outline up to date, once for all that it changes. */
  #replace(id: ListId, entry: string, old: Details | undefined, stored?: StoredEntry): void {
    const key = keyOf(id, entry)
    if (old?.expiresMs) this.#expiries.delete(`${timeKey(old.expiresMs)} ${key}`)
    if (stored) this.#entries.put(key, stored)
    else this.#entries.delete(key)
    if (stored?.expiresMs) {
      this.#expiries.put(`${timeKey(stored.expiresMs)} ${key}`, { ...id, entry })
    }
  }

  #write(id: ListId, { text, form }: ListEntry, stored: StoredEntry): void {
    const old = this.#entries.get(keyOf(id, text))
    this.#replace(id, text, old, stored)
    this.#outline(id, old ? 0 : 1, [form])
  }

  #erase(id: ListId, entry: string): void {
    const old = this.#entries.get(keyOf(id, entry))
    if (!old) return
    this.#replace(id, entry, old)
    this.#outline(id, -1)
  }

  #outline({ owner, list }: ListId, growth: number, forms: Iterable<EntryForm> = []): void {
    const { count, probes } = this.#outlines.get(owner) ?? { count: 0, probes: [] }
    const fresh = [...forms]
      .filter((form) => !probes.some((probe) => probe[0] === list && probe[1] === form))
      .map((form): [ListName, EntryForm] => [list, form])
    this.#outlines.put(owner, {
      count: count + growth,
      probes: probes.concat(fresh).sort(byPrecedence),
    })
    this.emit('changed', owner)
  }
}

function byPrecedence(one: [ListName, EntryForm], other: [ListName, EntryForm]): number {
  return (
    specificity(other[1]) - specificity(one[1]) ||
    LIST_NAMES.indexOf(one[0]) - LIST_NAMES.indexOf(other[0])
  )
}

function keyOf({ owner, list }: ListId, entry: string): string {
  return `${owner} ${list} ${entry}`
}

function partsOf(key: string): [owner: string, list: ListName, entry: string] {
  return key.split(' ') as [string, ListName, string]
}

function describe(entry: string, { addedMs, note, expiresMs }: StoredEntry): ListedEntry {
  const expiresAt = expiresMs === undefined ? undefined : isoTime(expiresMs)
  return { entry, note, addedAt: isoTime(addedMs), expiresAt }
}
