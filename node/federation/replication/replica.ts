import { EventEmitter } from 'node:events'
import { ITEM_ID_LENGTH, MOST_IDS_IN_RANGE } from '../../../protocol/peer-messages.js'
import type { Environment } from '../../runtime/environment.js'
import { TokenBucket } from '../../runtime/token-bucket.js'
import type { Store, Table } from '../../store/store.js'
import { Fingerprints } from './fingerprints.js'
import { type Item, type ItemKind, itemId } from './item.js'

/** `unwanted` is expired, replaced, or signed under a revoked or unknown certificate. */
export type Acceptance =
  { outcome: 'stored' | 'known' | 'flood'; id: string; issuer: string } | { outcome: 'unwanted' }

interface Entry {
  slot: string
  signer: string | undefined
  expiresMs: number
}

interface ReplicaEvents {
  stored: [id: string, letter: string, issuer: string, slot: string]
  /** An item was dropped because its signer's certificate is revoked. */
  revoked: [letter: string, issuer: string, slot: string]
}

/**
 * This node's copy of everything that members publish. Every rule for keeping an item depends only
 * on the set of items, never on their order of arrival, so all copies come to agree.
 */
export class Replica extends EventEmitter<ReplicaEvents> {
  /** In the order in which to fetch them: later kinds are checked against earlier ones. */
  readonly kinds = new Map<string, ItemKind>()
  /** By id. */
  readonly #bodies: Table<string>
  /** By letter, issuer and id, so an issuer's oldest come first. */
  readonly #entries: Table<Entry>
  /** By letter, issuer and slot. */
  readonly #slots: Table<{ id: string; version: number }>
  readonly #fingerprints = new Fingerprints()
  /** By letter and issuer. */
  readonly #counts = new Map<string, number>()
  /** Those of the counts that are over their limit. */
  readonly #overfull = new Set<string>()
  readonly #allowances = new Map<string, TokenBucket>()

  constructor(
    store: Store,
    private readonly isRevoked: (serial: string) => boolean,
    private readonly env: Environment,
  ) {
    super()
    this.#bodies = store.table('item-bodies')
    this.#entries = store.table('item-entries', {
      onChange: (key, before) => this.#undone(key, before),
    })
    this.#slots = store.table('item-slots')
  }

  /** Call once, with every kind. */
  async load(kinds: readonly ItemKind[]): Promise<void> {
    for (const kind of kinds) {
      this.kinds.set(kind.letter, kind)
      for await (const key of this.#entries.keys({ prefix: `${kind.letter} ` })) {
        const [, issuer = '', id = ''] = key.split(' ')
        this.#tally(id, issuer, 1)
        const body = kind.inMemory ? this.#bodies.get(id) : undefined
        if (body !== undefined) kind.apply(body, 1)
      }
    }
  }

  body(id: string): string | undefined {
    return this.#bodies.get(id)
  }

  /** Whether the id is of a known kind and not held. */
  lacks(id: string): boolean {
    return this.kinds.has(id.charAt(0)) && this.#bodies.get(id) === undefined
  }

  held(letter: string, issuer: string, slot: string): { id: string; version: number } | undefined {
    return this.#slots.get(`${letter} ${issuer} ${slot}`)
  }

  count(letter: string, issuer?: string): number {
    if (issuer === undefined) return this.#fingerprints.count(letter)
    return this.#counts.get(`${letter} ${issuer}`) ?? 0
  }

  /** Checks an item and stores it. Throws a VouchlineError for one that is bad. */
  async accept(letter: string, body: string): Promise<Acceptance> {
    const kind = this.kinds.get(letter)
    const item = await kind?.open(body)
    if (!kind || !item || this.#isVoid(item)) return { outcome: 'unwanted' }
    const { issuer, slot, version, signer, expiresMs } = item
    const id = itemId(kind, item)
    const rival = this.held(letter, issuer, slot)
    if (rival?.id === id) return { outcome: 'known', id, issuer }
    if (rival && (rival.version > version || (rival.version === version && rival.id > id))) {
      return { outcome: 'unwanted' }
    }
    if (!this.#allowanceOf(kind, issuer).take(this.env.now()))
      return { outcome: 'flood', id, issuer }

    if (rival) this.#drop(`${letter} ${issuer} ${rival.id}`)
    this.#bodies.put(id, body)
    this.#entries.put(`${letter} ${issuer} ${id}`, { slot, signer, expiresMs })
    this.#slots.put(`${letter} ${issuer} ${slot}`, { id, version })
    this.#tally(id, issuer, 1)
    kind.apply(body, 1)
    this.emit('stored', id, letter, issuer, slot)
    return { outcome: 'stored', id, issuer }
  }

  /** Drops the oldest items of every issuer that has too many. Call it after a run of `accept`. */
  async trim(): Promise<void> {
    for (const group of this.#overfull) {
      const most = this.kinds.get(group.charAt(0))?.mostPerIssuer ?? 0
      const excess = () => (this.#counts.get(group) ?? 0) - most
      for await (const key of this.#entries.keys({ prefix: `${group} `, limit: excess() })) {
        if (excess() > 0) this.#drop(key)
      }
    }
  }

  /** Drops what has expired or was signed under a revoked certificate, of one issuer or of all. */
  async sweep(issuer?: string): Promise<void> {
    for (const letter of this.kinds.keys()) {
      const prefix = issuer === undefined ? `${letter} ` : `${letter} ${issuer} `
      for await (const [key, entry] of this.#entries.scan({ prefix })) {
        if (!this.#isVoid(entry)) continue
        this.#drop(key)
        if (entry.expiresMs > this.env.now())
          this.emit('revoked', letter, key.split(' ')[1] ?? '', entry.slot)
      }
    }
  }

  async fingerprint(prefix: string): Promise<string> {
    return (await this.#sumsUnder(prefix)).of(prefix)
  }

  /** Opens up a range whose fingerprint differs: its ids if they are few, or else its parts. */
  async compare(
    prefix: string,
    theirs: string,
  ): Promise<{ ids: string[]; ranges: [string, string][] }> {
    const sums = await this.#sumsUnder(prefix)
    if (sums.of(prefix) === theirs) return { ids: [], ranges: [] }
    if (sums.count(prefix) > MOST_IDS_IN_RANGE) return { ids: [], ranges: sums.below(prefix) }
    const ids: string[] = []
    for await (const id of this.#bodies.keys({ prefix, limit: MOST_IDS_IN_RANGE })) ids.push(id)
    return { ids, ranges: [] }
  }

  /** Sums for a prefix and those one digit longer. Narrow ranges are summed when asked for. */
  async #sumsUnder(prefix: string): Promise<Fingerprints> {
    if (this.#fingerprints.keeps(prefix.length + 1)) return this.#fingerprints
    const sums = new Fingerprints(Math.min(prefix.length + 1, ITEM_ID_LENGTH))
    for await (const id of this.#bodies.keys({ prefix })) sums.change(id, 1, prefix.length)
    return sums
  }

  #isVoid({ signer, expiresMs }: Pick<Item, 'signer' | 'expiresMs'>): boolean {
    return expiresMs <= this.env.now() || (signer !== undefined && this.isRevoked(signer))
  }

  #drop(key: string): void {
    const [letter = '', issuer = '', id = ''] = key.split(' ')
    const entry = this.#entries.get(key)
    const body = this.#bodies.get(id)
    if (!entry || body === undefined) return
    this.#bodies.delete(id)
    this.#entries.delete(key)
    this.#slots.delete(`${letter} ${issuer} ${entry.slot}`)
    this.#tally(id, issuer, -1)
    this.kinds.get(letter)?.apply(body, -1)
  }

  /**
   * Keeps the sums true when the disk has refused a write, so that catching up fetches the item
   * again. What it put in memory stays: it was checked, and links rest on it.
   */
  #undone(key: string, before: Entry | undefined): void {
    const [letter = '', issuer = '', id = ''] = key.split(' ')
    const isHeld = this.#entries.get(key) !== undefined
    if (isHeld === (before !== undefined)) return
    this.#tally(id, issuer, isHeld ? 1 : -1)
    // Or fetching it once more would count against its issuer.
    if (!isHeld) this.#allowances.get(`${letter} ${issuer}`)?.take(this.env.now(), -1)
  }

  #tally(id: string, issuer: string, by: 1 | -1): void {
    this.#fingerprints.change(id, by)
    const group = `${id.charAt(0)} ${issuer}`
    const count = (this.#counts.get(group) ?? 0) + by
    if (count > 0) this.#counts.set(group, count)
    else this.#counts.delete(group)
    if (count > (this.kinds.get(id.charAt(0))?.mostPerIssuer ?? 0)) this.#overfull.add(group)
    else this.#overfull.delete(group)
  }

  #allowanceOf(kind: ItemKind, issuer: string): TokenBucket {
    const group = `${kind.letter} ${issuer}`
    // The margin lets a new node take in a full store while its issuer goes on publishing.
    const bucket =
      this.#allowances.get(group) ?? new TokenBucket(kind.mostPerIssuer * 1.2 + 100, kind.perSecond)
    this.#allowances.set(group, bucket)
    return bucket
  }
}
