import { firstHeader } from '../../protocol/sip/headers.js'
import type { SipRequest } from '../../protocol/sip/message.js'
import type { Sender } from './transport.js'

/** RFC 3261 §17: T1, T2, T4 and Timer H. */
const FIRST_RESEND_MS = 500
const LONGEST_RESEND_MS = 4000
const LINGER_MS = 5000
const LIFE_MS = 32_000
const TICK_MS = 100
export const MOST_TRANSACTIONS = 100_000

export interface Transaction {
  toTag: string
  /** Sends the final reply again, by default where it first went. Absent until there is one. */
  resend?: ((to?: Sender) => void) | undefined
  /** Answers a request that is still being screened with 487. */
  terminate?: (() => void) | undefined
  endsMs: number
}

/** Remembers final replies, so that a retransmitted request is not screened as a new call. */
export class Transactions {
  readonly #all = new Map<string, Transaction>()
  readonly #unacknowledged = new Map<Transaction, { dueMs: number; waitMs: number }>()
  readonly #timer = setInterval(() => this.#tick(), TICK_MS).unref()
  #ticks = 0

  /** RFC 3261 §17.2.3. Call-ID and CSeq also tell apart requests whose branches are not unique. */
  static keyOf(request: SipRequest, method = request.method): string {
    const { via, callId, headers } = request
    const sequence = Number.parseInt(firstHeader(headers, 'cseq') ?? '', 10)
    const branch = via.parameters.get('branch') ?? ''
    // Joined into a string of its own: slices of the message would keep all of it in memory.
    return [method, branch, via.host, via.port, sequence, callId].join(' ')
  }

  get(key: string): Transaction | undefined {
    return this.#all.get(key)
  }

  open(key: string, toTag: string): Transaction {
    const transaction = { toTag, endsMs: performance.now() + LIFE_MS }
    if (this.#all.size < MOST_TRANSACTIONS) this.#all.set(key, transaction)
    return transaction
  }

  /** Over UDP, the final reply to an INVITE is repeated until it is acknowledged. */
  repeatUntilAck(transaction: Transaction): void {
    if (this.#all.size >= MOST_TRANSACTIONS) return
    const dueMs = performance.now() + FIRST_RESEND_MS
    this.#unacknowledged.set(transaction, { dueMs, waitMs: FIRST_RESEND_MS })
  }

  acknowledge(key: string): void {
    const transaction = this.#all.get(key)
    if (!transaction?.resend) return
    this.#unacknowledged.delete(transaction)
    transaction.endsMs = Math.min(transaction.endsMs, performance.now() + LINGER_MS)
  }

  close(): void {
    clearInterval(this.#timer)
  }

  #tick(): void {
    const nowMs = performance.now()
    for (const [transaction, next] of this.#unacknowledged) {
      if (transaction.endsMs <= nowMs) this.#unacknowledged.delete(transaction)
      else if (next.dueMs <= nowMs) {
        transaction.resend?.()
        next.waitMs = Math.min(2 * next.waitMs, LONGEST_RESEND_MS)
        next.dueMs = nowMs + next.waitMs
      }
    }
    if (++this.#ticks % 10 !== 0) return
    for (const [key, { endsMs }] of this.#all) if (endsMs <= nowMs) this.#all.delete(key)
  }
}
