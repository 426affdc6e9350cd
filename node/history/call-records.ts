import { digest } from '../../protocol/digest.js'
import { Pages } from '../store/pages/pages.js'
import { type Store, type Table, timeKey } from '../store/store.js'
import type { CallRecord, Direction } from './call-record.js'
import { type PackedCall, packCall, unpackCall } from './packed-call.js'

const CALLS_PER_PAGE = 64
export const CALL_TABLES = ['calls', 'call-ids', 'call-pages', 'call-pages-outlines']

interface CallListener {
  onAdded(record: CallRecord): void
  onRemoved(record: CallRecord): void
}

/**
 * Where the call log keeps its calls. Each goes into a page as it is screened. Once more is known
 * about it, it also gets a row, which from then on is the one that counts.
 */
export class CallRecords {
  readonly #pages: Pages<PackedCall>
  readonly #rows: Table<CallRecord>
  /** The verdict for a direction and Call-ID, where no page tells. */
  readonly #byCallId: Table<string>

  /** `listener` hears of the calls that other processes screen, drop and erase. */
  constructor(store: Store, listener: CallListener) {
    this.#rows = store.table<CallRecord>('calls', {
      // A call from before there were pages has only its row.
      onChange: (id, before) => before && !this.get(id) && listener.onRemoved(before),
    })
    this.#byCallId = store.table('call-ids')
    this.#pages = new Pages<PackedCall>(store, {
      name: 'call-pages',
      entriesPerPage: CALLS_PER_PAGE,
      timeOf: (call) => call[1],
      keysOf: (call) => (call[2] ? [call[0], call[2]] : [call[0]]),
      onAdded: (call) => listener.onAdded(unpackCall(call)),
      onRemoved: (call) => listener.onRemoved(unpackCall(call)),
    })
  }

  load(): Promise<void> {
    return this.#pages.load()
  }

  add(record: CallRecord): void {
    this.#pages.add(packCall(record))
  }

  /** `change` runs again if another process has amended the call meanwhile. */
  amend(record: CallRecord, change: (latest: CallRecord) => CallRecord): void {
    this.#rows.update(record.id, (latest = record) => change(latest))
  }

  get(id: string): CallRecord | undefined {
    const row = this.#rows.get(id)
    const packed = row ? undefined : this.#pages.find(id, (call) => call[0] === id)
    return packed ? unpackCall(packed) : row
  }

  /** The id of the latest verdict on a Call-ID. */
  idFor(direction: Direction, callId: string): string | undefined {
    const linked = this.#byCallId.get(linkKey(direction, callId))
    const paged = this.#pages.find(
      callId,
      (call) => call[2] === callId && call[3] === direction,
    )?.[0]
    return linked && (!paged || linked > paged) ? linked : paged
  }

  /** Has another Call-ID lead to a call. */
  link(direction: Direction, callId: string, id: string): void {
    this.#byCallId.put(linkKey(direction, callId), id)
  }

  /** The calls from an id or time key on, roughly the newest first. Some come twice. */
  async *from(first: string): AsyncGenerator<CallRecord> {
    for await (const page of this.#pages.since(timeIn(first))) {
      for (const call of page.toReversed()) if (call[0] >= first) yield unpackCall(call)
    }
    // Cut short, so that the range takes in `first` itself.
    for await (const [, record] of this.#rows.scan({ after: first.slice(0, -1), reverse: true }))
      yield record
  }

  async dropBefore(timeMs: number, isStopped: () => boolean): Promise<void> {
    await this.#pages.dropBefore(timeMs, isStopped)
    for await (const [, record] of this.#rows.scan({ before: timeKey(timeMs) })) {
      if (isStopped()) return
      this.#deleteRow(record)
    }
  }

  /** Replaces each call with what `change` makes of it, and drops it where that is undefined. */
  async revise(change: (record: CallRecord) => CallRecord | undefined): Promise<void> {
    await this.#pages.revise((packed) => {
      const record = unpackCall(packed)
      const changed = change(record)
      return changed === record ? packed : changed && packCall(changed)
    })
    for await (const [id, record] of this.#rows.scan()) {
      const changed = change(record)
      if (!changed) this.#deleteRow(record)
      // Read again, since an event may have come after the scan began.
      else if (changed !== record) this.#rows.update(id, (current) => current && change(current))
    }
  }

  #deleteRow({ id, direction, callId, challenge }: CallRecord): void {
    this.#rows.delete(id)
    for (const each of [callId, challenge?.onwardCallId]) {
      const key = each && linkKey(direction, each)
      if (key && this.#byCallId.get(key) === id) this.#byCallId.delete(key)
    }
  }
}

/** The time at the start of an id. */
export function timeIn(id: string): number {
  return Number.parseInt(id.slice(0, timeKey(0).length), 16) || 0
}

function linkKey(direction: Direction, callId: string): string {
  return `${direction} ${digest(callId)}`
}
