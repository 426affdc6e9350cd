import { z } from 'zod'
import { digest } from '../../protocol/digest.js'
import { DAY_MS, SECOND_MS } from '../../protocol/time.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { Environment } from '../runtime/environment.js'
import { type Store, type Table, timeKey } from '../store/store.js'

export const DIRECTIONS = ['inbound', 'outbound'] as const
export type Direction = (typeof DIRECTIONS)[number]

/** Proxies that build JSON from text send numbers as strings, and an unset value as an empty one. */
function numeric(schema: z.ZodNumber): z.ZodType<number | undefined> {
  const read = (value: unknown): unknown => {
    if (value === '' || value === null) return undefined
    return typeof value === 'string' && /^\d+(?:\.\d+)?$/.test(value) ? Number(value) : value
  }
  return z.preprocess(read, schema.optional()).optional()
}

export const callEvent = z.object({
  callId: z.string().min(1).max(1024),
  type: z.enum(['answered', 'ended', 'failed']),
  /** Seconds of talk. */
  duration: numeric(
    z
      .number()
      .min(0)
      .max(30 * 86_400),
  ),
  endedBy: z.enum(['caller', 'callee']).optional(),
  status: numeric(z.int().min(100).max(699)),
})
export type CallEvent = z.infer<typeof callEvent>

export interface Outcome {
  answeredMs?: number | undefined
  durationSeconds?: number | undefined
  endedBy?: 'caller' | 'callee' | undefined
  status?: number | undefined
}

export interface CallRecord extends Omit<Verdict, 'headers' | 'scorecard'> {
  timeMs: number
  direction: Direction
  method: string
  withheld: boolean
  source?: string | undefined
  callId?: string | undefined
  /** The domain that vouched for the caller, the call's proof, and its card if a device made it. */
  vouched?: { domain: string; proof: string; card?: string | undefined } | undefined
  shaken?: { signer: string; attested: boolean } | undefined
  /** The address token or other relation that the call came by. */
  relation?: string | undefined
  /** The callee's contacts that referred the caller, and the step that this call has moved them. */
  referral?: { via: string[]; outcome?: -1 | 0 | 1 } | undefined
  outcome?: Outcome | undefined
}

const MOST_READ_PER_PAGE = 50_000

/** The calls that this node screened, written behind. */
export class CallLog {
  readonly #calls: Table<CallRecord>
  /** The latest verdict for a direction and Call-ID. */
  readonly #byCallId: Table<string>

  constructor(
    private readonly store: Store,
    private readonly keepDays: number,
    private readonly env: Environment,
  ) {
    this.#calls = store.table('calls')
    this.#byCallId = store.table('call-ids')
  }

  /** Ids sort by time. */
  newId(timeMs: number): string {
    return timeKey(timeMs) + this.env.random(10).toString('hex')
  }

  add(record: CallRecord): void {
    if (this.store.isCongested) {
      this.env.metrics.dropped.inc({ door: 'call-log', reason: 'congested' })
      return
    }
    this.#calls.put(record.id, record)
    if (record.callId) this.#byCallId.put(indexKey(record.direction, record.callId), record.id)
  }

  amend(record: CallRecord): void {
    this.#calls.put(record.id, record)
  }

  get(id: string): CallRecord | undefined {
    const record = /^[\da-f]{32}$/.test(id) ? this.#calls.get(id) : undefined
    return record && record.timeMs >= this.#oldestMs() ? record : undefined
  }

  /**
   * Adds an event to the calls that it is about: two, where both ends are subscribers. The first
   * word on each matter stands, so an event that comes twice changes nothing.
   */
  note(event: CallEvent): CallRecord[] {
    return DIRECTIONS.flatMap((direction) => {
      const record = this.get(this.#byCallId.get(indexKey(direction, event.callId)) ?? '')
      if (!record) return []
      const noted = { ...record, outcome: withEvent(record.outcome ?? {}, event, this.env.now()) }
      this.amend(noted)
      return [noted]
    })
  }

  /** Newest first. One page reads a bounded part of the log; `next` continues the search. */
  async search(
    matches: (record: CallRecord) => boolean,
    { before, limit }: { before?: string | undefined; limit: number },
  ): Promise<{ records: CallRecord[]; next?: string | undefined }> {
    const records: CallRecord[] = []
    let read = 0
    const range = { after: timeKey(this.#oldestMs()), before, reverse: true }
    for await (const [id, record] of this.#calls.scan(range)) {
      if (matches(record)) records.push(record)
      if (records.length === limit || ++read === MOST_READ_PER_PAGE) return { records, next: id }
    }
    return { records }
  }

  async sweep(): Promise<void> {
    for await (const [id, record] of this.#calls.scan({ before: timeKey(this.#oldestMs()) })) {
      this.#calls.delete(id)
      const key = indexKey(record.direction, record.callId ?? '')
      if (this.#byCallId.get(key) === id) this.#byCallId.delete(key)
    }
  }

  #oldestMs(): number {
    return this.env.now() - this.keepDays * DAY_MS
  }
}

function withEvent(outcome: Outcome, event: CallEvent, nowMs: number): Outcome {
  const { answeredMs } = outcome
  if (event.type === 'answered') return { ...outcome, answeredMs: answeredMs ?? nowMs }
  if (event.type === 'failed') return { ...outcome, status: outcome.status ?? event.status }
  const measured =
    answeredMs === undefined ? undefined : Math.max(0, nowMs - answeredMs) / SECOND_MS
  return {
    ...outcome,
    durationSeconds: outcome.durationSeconds ?? event.duration ?? measured,
    endedBy: outcome.endedBy ?? event.endedBy,
  }
}

function indexKey(direction: Direction, callId: string): string {
  return `${direction} ${digest(callId)}`
}
