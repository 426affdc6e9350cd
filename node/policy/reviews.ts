import { ANONYMOUS } from '../../protocol/address.js'
import { digest } from '../../protocol/digest.js'
import { DAY_MS } from '../../protocol/time.js'
import { rings } from '../../protocol/verdict.js'
import { CALL_ID, type CallEvent, type CallRecord } from '../history/call-record.js'
import { evidenceName } from '../reputation/opinions.js'
import type { Environment } from '../runtime/environment.js'
import { updateEach } from '../runtime/sweep.js'
import type { Settings } from '../setup/settings.js'
import { type Store, type Table, timeKey } from '../store/store.js'
import { type Recording, Recordings } from './recordings.js'

export const REVIEW_STATES = ['open', 'upheld', 'dismissed', 'withdrawn'] as const
export type ReviewState = (typeof REVIEW_STATES)[number]
export const REPORT_WAYS = ['report', '607'] as const

/** One callee's report on one call. */
export interface Review {
  /** A copy, since a report outlives the call log. */
  call: CallRecord
  state: ReviewState
  via: (typeof REPORT_WAYS)[number]
  reportedMs: number
  decidedMs?: number | undefined
  note?: string | undefined
  recording?: Recording | undefined
}

export interface ReviewParts {
  settings: Settings
  store: Store
  env: Environment
}

const UNWANTED = 607
const MOST_READ_PER_PAGE = 50_000

/** The queue of spam reports, by the id of their call. Whoever changes it commits the store. */
export class Reviews {
  readonly recordings: Recordings
  readonly #reviews: Table<Review>
  readonly #open: Table<true>
  /** The open and upheld reports of one callee on one caller, which count as a single opinion. */
  readonly #standing: Table<string[]>

  constructor(private readonly parts: ReviewParts) {
    this.recordings = new Recordings(parts)
    this.#reviews = parts.store.table('reviews')
    this.#open = parts.store.table('reviews-open')
    this.#standing = parts.store.table('reviews-standing')
  }

  get(id: string): Review | undefined {
    return CALL_ID.test(id) ? this.#reviews.get(id) : undefined
  }

  /**
   * Whether an event is the callee's own 607 (RFC 8197), on a call with no report yet. The node's
   * own refusal may be a 607 too, and a caller can put any cause in a BYE.
   */
  isNewUnwanted(call: CallRecord, event: CallEvent): boolean {
    const { type, status, cause = status, endedBy } = event
    const isUnwanted =
      type === 'failed'
        ? status === UNWANTED
        : type === 'ended' && cause === UNWANTED && endedBy !== 'caller'
    if (!isUnwanted || call.direction !== 'inbound') return false
    const reachedCallee = rings(call.action) || (call.action === 'challenge' && !call.status)
    return reachedCallee && !this.get(call.id)
  }

  noteReport(call: CallRecord, via: Review['via']): void {
    const earlier = this.get(call.id)
    if (earlier && stands(earlier)) return
    const { recording } = earlier ?? {}
    this.#put({ call, state: 'open', via, reportedMs: this.parts.env.now(), recording })
  }

  /** The callee takes back their word on this caller, and with it their recordings. */
  noteWithdrawal(call: CallRecord): void {
    for (const id of this.#standing.get(pairKey(call)) ?? []) {
      this.detach(id)
      this.decide(id, 'withdrawn')
    }
  }

  decide(id: string, state: Exclude<ReviewState, 'open'>, note?: string): void {
    const review = this.get(id)
    if (review) this.#put({ ...review, state, note, decidedMs: this.parts.env.now() })
  }

  /** Whether any report by this call's callee on its caller is open or upheld. */
  isStanding(call: CallRecord): boolean {
    return this.#standing.get(pairKey(call)) !== undefined
  }

  /** Keeps audio that `recordings.admit` has passed, in place of any that the report has. */
  attach(id: string, audio: Buffer, recording: Recording): void {
    this.detach(id)
    const review = this.get(id)
    if (!review) return
    this.recordings.put(id, review.call.callee, audio)
    this.#put({ ...review, recording })
  }

  detach(id: string): void {
    const review = this.get(id)
    if (!review?.recording) return
    this.recordings.delete(id, review.call.callee, review.recording)
    this.#put({ ...review, recording: undefined })
  }

  /** Newest call first. One page reads a bounded part of the queue; `next` continues it. */
  async page(
    state: ReviewState | 'all',
    { before, limit }: { before?: string | undefined; limit: number },
  ): Promise<{ reviews: Review[]; next?: string | undefined }> {
    const reviews: Review[] = []
    let read = 0
    const table = state === 'open' ? this.#open : this.#reviews
    for await (const id of table.keys({ before, reverse: true })) {
      const review = this.get(id)
      if (review && (state === 'all' || review.state === state)) reviews.push(review)
      if (reviews.length === limit || ++read === MOST_READ_PER_PAGE) return { reviews, next: id }
    }
    return { reviews }
  }

  async countOpen(): Promise<number> {
    let count = 0
    for await (const _ of this.#open.keys()) count++
    return count
  }

  async *all(): AsyncGenerator<Review> {
    for await (const [, review] of this.#reviews.scan()) yield review
  }

  remove(id: string): void {
    const review = this.get(id)
    if (!review) return
    this.detach(id)
    this.#index(review.call, undefined)
    this.#reviews.delete(id)
  }

  async sweep(): Promise<void> {
    const oldestMs = this.parts.env.now() - this.parts.settings.redress.keepDays * DAY_MS
    const isOld = (id: string): boolean => (this.get(id)?.reportedMs ?? oldestMs) < oldestMs
    await updateEach(this.parts.store, this.#reviews.keys({ before: timeKey(oldestMs) }), {
      picks: isOld,
      change: (id) => isOld(id) && this.remove(id),
    })
  }

  #put(review: Review): void {
    this.#reviews.put(review.call.id, review)
    this.#index(review.call, review)
  }

  #index(call: CallRecord, review: Review | undefined): void {
    if (review?.state === 'open') this.#open.put(call.id, true)
    else this.#open.delete(call.id)
    const key = pairKey(call)
    const ids = (this.#standing.get(key) ?? []).filter((id) => id !== call.id)
    if (review && stands(review)) ids.push(call.id)
    if (ids.length > 0) this.#standing.put(key, ids)
    else this.#standing.delete(key)
  }
}

export function stands({ state }: Review): boolean {
  return state === 'open' || state === 'upheld'
}

/** Two callers with no address need not be the same one. */
function pairKey({ id, callee, caller, withheld }: CallRecord): string {
  if (caller === ANONYMOUS) return id
  return digest(`${callee} ${evidenceName(caller, withheld)}`)
}
