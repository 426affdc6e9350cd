import type { VouchlineError } from '../../protocol/errors.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { type SipHead, type SipRequest, topVia } from '../../protocol/sip/message.js'
import type { Answerable, Reply, ReplyStatus } from '../../protocol/sip/reply.js'
import type { Sender } from './transport.js'

/** RFC 3261 §17: T1, T2, T4 and Timer H. */
export const SIP_TIMERS = {
  firstResendMs: 500,
  longestResendMs: 4000,
  lingerMs: 5000,
  lifeMs: 32_000,
}
const { firstResendMs, longestResendMs, lingerMs, lifeMs } = SIP_TIMERS
const FAULT_STATUSES: Record<string, ReplyStatus> = { 'too-large': 513, 'unsupported-version': 505 }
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
    const transaction = { toTag, endsMs: performance.now() + lifeMs }
    if (this.#all.size < MOST_TRANSACTIONS) this.#all.set(key, transaction)
    return transaction
  }

  /** Over UDP, the final reply to an INVITE is repeated until it is acknowledged. */
  repeatUntilAck(transaction: Transaction): void {
    if (this.#all.size >= MOST_TRANSACTIONS) return
    const dueMs = performance.now() + firstResendMs
    this.#unacknowledged.set(transaction, { dueMs, waitMs: firstResendMs })
  }

  acknowledge(key: string): void {
    const transaction = this.#all.get(key)
    if (!transaction?.resend) return
    this.#unacknowledged.delete(transaction)
    transaction.endsMs = Math.min(transaction.endsMs, performance.now() + lingerMs)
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
        next.waitMs = Math.min(2 * next.waitMs, longestResendMs)
        next.dueMs = nowMs + next.waitMs
      }
    }
    if (++this.#ticks % 10 !== 0) return
    for (const [key, { endsMs }] of this.#all) if (endsMs <= nowMs) this.#all.delete(key)
  }
}

/** The answer to a malformed message, if it can and may be answered. */
export function refusalOf(
  head: SipHead,
  error: VouchlineError,
): { request: Answerable; reply: Reply } | undefined {
  const via = topVia(head.headers)
  // Neither a response nor an ACK is ever answered.
  if (!via || /^(?:SIP\/|ACK\s)/i.test(head.startLine)) return undefined
  const warning = `399 vouchline ${JSON.stringify(error.message.replace(/[^ -~]/g, '?'))}`
  const reply = { status: FAULT_STATUSES[error.code] ?? 400, headers: { Warning: warning } }
  return { request: { ...head, via }, reply }
}
