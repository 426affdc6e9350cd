import { DAY_MS } from '../../protocol/time.js'
import type { Environment } from '../runtime/environment.js'
import { pace } from '../runtime/pace.js'
import type { PersonalData } from '../runtime/personal-data.js'
import { randomHex } from '../runtime/random.js'
import type { Settings } from '../setup/settings.js'
import { type Store, timeKey } from '../store/store.js'
import { CallIndex } from './call-index/call-index.js'
import { LAST_KEY, lower } from './call-index/keys.js'
import { type CallFilter, findIds } from './call-index/search.js'
import { type CallTotals, type Period, totalsOf } from './call-index/totals.js'
import {
  CALL_ID,
  type CallEvent,
  type CallRecord,
  type ChallengeNote,
  DIRECTIONS,
  isOutcomeOf,
  subscriberOf,
  withEvent,
} from './call-record.js'
import { CallRecords, timeIn } from './call-records.js'
import { seenByOtherEnd, seenBySubscriber, viewOf, withoutMentionOf } from './call-view.js'

export * from './call-record.js'

export interface CallQuery extends CallFilter {
  sinceMs?: number | undefined
  untilMs?: number | undefined
  /** The `next` of the page before. */
  before?: string | undefined
  limit: number
}

/** The calls that this node screened, written behind. */
export class CallLog implements PersonalData {
  readonly #calls: CallRecords
  readonly #index: CallIndex
  readonly #randomHex: (bytes: number) => string
  #latest = { timeMs: Number.NaN, key: '' }

  constructor(
    private readonly store: Store,
    private readonly settings: Pick<Settings, 'calls'>,
    private readonly env: Environment,
  ) {
    this.#calls = new CallRecords(store, {
      onAdded: (record) => this.#index.add(record),
      onRemoved: ({ id }) => this.#index.removeSoon(id),
    })
    this.#index = new CallIndex(store, this.#calls)
    this.#randomHex = randomHex(env.random)
  }

  /** Until this resolves, `get` and `note` lack the calls from before the start. */
  open(): Promise<void> {
    return this.#calls.load()
  }

  /** Ids sort by time. */
  newId(timeMs: number): string {
    // Calls come in bursts, and writing a time in hex is slow.
    if (timeMs !== this.#latest.timeMs) this.#latest = { timeMs, key: timeKey(timeMs) }
    return this.#latest.key + this.#randomHex(10)
  }

  add(record: CallRecord): void {
    if (this.store.isCongested) {
      this.env.metrics.dropped.inc({ door: 'call-log', reason: 'congested' })
      return
    }
    this.#calls.add(record)
    this.#index.add(record)
  }

  /** For what became of a call. Its parties, source and action stay as they were indexed. */
  amend(record: CallRecord, changes: Partial<CallRecord>): void {
    this.#calls.amend(record, (latest) => ({ ...latest, ...changes }))
  }

  get(id: string): CallRecord | undefined {
    const record = CALL_ID.test(id) ? this.#calls.get(id) : undefined
    return record && record.timeMs >= this.#oldestMs() ? record : undefined
  }

  /** Adds an event to the calls that it is about: two, where both ends are subscribers. */
  note(event: CallEvent): CallRecord[] {
    return DIRECTIONS.flatMap((direction) => {
      const record = this.get(this.#calls.idFor(direction, event.callId) ?? '')
      if (!record || !isOutcomeOf(record, event)) return []
      const nowMs = this.env.now()
      const noted = (call: CallRecord): CallRecord => ({
        ...call,
        outcome: withEvent(call.outcome ?? {}, event, nowMs),
      })
      this.#calls.amend(record, noted)
      return [noted(record)]
    })
  }

  noteChallenge(id: string, challenge: ChallengeNote): void {
    const record = this.get(id)
    if (!record) return
    const onwardCallId = challenge.onwardCallId ?? record.challenge?.onwardCallId
    this.amend(record, { challenge: { ...challenge, onwardCallId } })
    if (onwardCallId) this.#calls.link('inbound', onwardCallId, id)
  }

  /** Until this resolves, searches and totals lack the older calls. */
  load(): Promise<void> {
    return this.#index.load()
  }

  get isLoaded(): boolean {
    return this.#index.isLoaded
  }

  /** Newest first. With `next`, there may be more. */
  async search(query: CallQuery): Promise<{ records: CallRecord[]; next?: string | undefined }> {
    const { sinceMs = 0, untilMs, before = LAST_KEY, limit } = query
    const until = untilMs === undefined ? LAST_KEY : timeKey(untilMs)
    const span = {
      from: timeKey(Math.max(sinceMs, this.#oldestMs())),
      below: lower(before, until),
    }
    const ids = await findIds(this.#index.blocks(), query, span, limit + 1)
    const rest = pace()
    const records: CallRecord[] = []
    for (const id of ids.slice(0, limit)) {
      const record = this.#calls.get(id)
      if (record) records.push(record)
      await rest()
    }
    return { records, next: ids.length > limit ? ids[limit - 1] : undefined }
  }

  totals(period: Period): Promise<CallTotals> {
    return totalsOf(this.#index.blocks(), period)
  }

  /** Drops the calls that are too old or too many. Of several processes, all but one only unlist them. */
  async sweep(mayDropByAge = true, isLeader = true): Promise<void> {
    await this.load()
    const byCount = timeIn(this.#index.startOfNewest(this.settings.calls.keepCalls))
    const beforeMs = Math.max(mayDropByAge ? this.#oldestMs() : 0, byCount)
    if (isLeader) await this.#calls.dropBefore(beforeMs, () => this.#index.isStopped)
    if (this.#index.isStopped) return
    this.#index.removeBelow(timeKey(beforeMs))
    this.#index.checkpoint(timeKey(this.env.now()))
  }

  /** Cuts short a sweep, or the indexing of an old store. The next start goes on with them. */
  stop(): void {
    this.#index.isStopped = true
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    await this.load()
    const found = new Map<string, CallRecord>()
    for (const party of [{ caller: address }, { callee: address }]) {
      for (let before: string | undefined = LAST_KEY; before; ) {
        const page = await this.search({ ...party, hidesWithheld: true, before, limit: 1000 })
        for (const record of page.records) found.set(record.id, record)
        before = page.next
      }
    }
    const calls = [...found.values()]
      .sort((one, other) => one.timeMs - other.timeMs)
      .map((call) =>
        subscriberOf(call) === address ? viewOf(seenBySubscriber(call)) : seenByOtherEnd(call),
      )
    return calls.length > 0 ? { calls } : {}
  }

  /** Reads every call, since the reasons of other people's calls may name this person too. */
  async erasePerson(address: string): Promise<number> {
    await this.load()
    const erased = new Set<string>()
    await this.#calls.revise((record) => {
      if (record.caller !== address && record.callee !== address)
        return withoutMentionOf(address, record) ?? record
      erased.add(record.id)
      return undefined
    })
    await this.#index.remove([...erased].sort())
    return erased.size
  }

  /** For a replay, which needs a call only until it has ended. Searches still list the others. */
  keepOnly(ids: { has(id: string): boolean }): Promise<void> {
    return this.#calls.revise((record) => (ids.has(record.id) ? record : undefined))
  }

  #oldestMs(): number {
    return this.env.now() - this.settings.calls.keepDays * DAY_MS
  }
}
