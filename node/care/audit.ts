import { z } from 'zod'
import { DAY_MS, HOUR_MS, isoTime } from '../../protocol/time.js'
import { ROLES } from '../access/tokens.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import { ERASED, mentionsOf, type PersonalData, topics } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import { clear, type Store, type Table, timeKey } from '../store/store.js'

export const auditEntry = z.object({
  id: z.string(),
  time: z.string(),
  who: z.object({
    /** `process` is a signal, or the program that embeds the node. */
    role: z.enum([...ROLES, 'public', 'process']),
    /** The id of the token, never the token. */
    token: z.string().optional(),
    name: z.string().optional(),
    subscriber: z.string().optional(),
    /** The account that ran the command, by the command's own word. */
    user: z.string().optional(),
    address: z.string().optional(),
  }),
  /** The method and the path's pattern. */
  action: z.string(),
  summary: z.string(),
  details: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
})
export type AuditEntry = z.infer<typeof auditEntry>
export type Change = Omit<AuditEntry, 'id' | 'time'>

export const auditPage = z.object({ entries: z.array(auditEntry), next: z.string().optional() })
export type AuditPage = z.infer<typeof auditPage>

export interface AuditQuery {
  limit: number
  before?: string | undefined
  sinceMs?: number | undefined
  search?: string | undefined
}

const MOST_READ_PER_PAGE = 50_000

/** Who changed what, and when. */
export class Audit implements PersonalData {
  readonly #entries: Table<AuditEntry>
  /** Orders the entries of one millisecond. It starts at random, to keep processes apart. */
  #count: number

  constructor(
    private readonly parts: { settings: Settings; store: Store; chores: Chores; env: Environment },
  ) {
    this.#entries = parts.store.table('audit')
    this.#count = parts.env.random(4).readUInt32BE() >>> 1
  }

  start(): void {
    this.parts.chores.sweep(HOUR_MS, 'dropping old audit entries', () =>
      clear(this.#entries, { before: timeKey(this.#oldestMs()) }),
    )
  }

  /** Never throws: the change is made by now, and whoever made it must be told so. */
  async record(change: Change): Promise<void> {
    const { store, env } = this.parts
    const nowMs = env.now()
    const id = timeKey(nowMs) + (this.#count++ % 2 ** 32).toString(16).padStart(8, '0')
    this.#entries.put(id, { id, time: isoTime(nowMs), ...change })
    await store
      .commit()
      .catch((err) => env.log.error({ err, action: change.action }, 'a change was not audited'))
  }

  /** Newest first. A page may be short of its limit and still have a next one. */
  async page({ limit, before, sinceMs = 0, search = '' }: AuditQuery): Promise<AuditPage> {
    const after = timeKey(Math.max(sinceMs, this.#oldestMs()))
    const wanted = search.toLowerCase()
    const entries: AuditEntry[] = []
    let read = 0
    let last: string | undefined
    for await (const [id, entry] of this.#entries.scan({ after, before, reverse: true })) {
      if (entries.length === limit || read++ === MOST_READ_PER_PAGE) return { entries, next: last }
      if (wordsOf(entry).toLowerCase().includes(wanted)) entries.push(entry)
      last = id
    }
    return { entries }
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const changes: AuditEntry[] = []
    for await (const [, entry] of this.#entries.scan()) {
      if (entry.who.subscriber === address) changes.push(entry)
    }
    return topics({ changes })
  }

  /** That a change was made stays on record. Whom it concerned does not. */
  async erasePerson(address: string): Promise<number> {
    const pattern = mentionsOf(address)
    let count = 0
    for await (const [id, entry] of this.#entries.scan()) {
      const { who } = entry
      const isTheirs = who.subscriber === address
      if (wordsOf(entry).search(pattern) < 0) continue
      const anonymous = { role: who.role, token: who.token, subscriber: ERASED }
      const name = who.name?.replace(pattern, ERASED)
      const details = { about: ERASED }
      this.#entries.put(id, { ...entry, who: isTheirs ? anonymous : { ...who, name }, details })
      count++
    }
    return count
  }

  #oldestMs(): number {
    return this.parts.env.now() - this.parts.settings.audit.keepDays * DAY_MS
  }
}

function wordsOf({ who, action, summary, details }: AuditEntry): string {
  return [...Object.values(who), action, summary, ...Object.values(details)].join('\n')
}
