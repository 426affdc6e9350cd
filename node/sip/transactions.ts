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
const LINGER_TICKS = lingerMs / TICK_MS
export const MOST_TRANSACTIONS = 100_000

export class Transaction {
  /** The final reply, once there is one. */
  reply: Buffer | undefined = undefined
  /** Answers a request that is still being screened with 487. */
  terminate: (() => void) | undefined = undefined
  /** While its reply is repeated: when that is due again, and the wait before. */
  dueTick = 0
  waitTicks = 0

  /** `port` is undefined for the one that each request comes from. */
  constructor(
    readonly toTag: string,
    private readonly sender: Sender,
    private readonly port: number | undefined,
    public endsTick: number,
  ) {}

  /** Sends the final reply, by default where the request first came from. */
  send(to = this.sender): void {
    if (this.reply) to.send(this.reply, this.port ?? to.port)
  }
}

/** Remembers final replies, so that a retransmitted request is not screened as a new call. */
export class Transactions {
  /** Two generations. Nearly all of the older one has ended when it is dropped whole. */
  #newer = new Map<string, Transaction>()
  #older = new Map<string, Transaction>()
  readonly #unacknowledged = new Set<Transaction>()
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
    return this.#newer.get(key) ?? this.#older.get(key)
  }

  open(key: string, toTag: string, sender: Sender, port: number | undefined): Transaction {
    const transaction = new Transaction(toTag, sender, port, this.#ticks + lifeMs / TICK_MS)
    if (this.#hasRoom) this.#newer.set(key, transaction)
    return transaction
  }

  /** Over UDP, the final reply to an INVITE is repeated until it is acknowledged. */
  repeatUntilAck(transaction: Transaction): void {
    if (!this.#hasRoom) return
    transaction.waitTicks = firstResendMs / TICK_MS
    transaction.dueTick = this.#ticks + transaction.waitTicks + 1
    this.#unacknowledged.add(transaction)
  }

  acknowledge(key: string): void {
    const transaction = this.get(key)
    if (!transaction?.reply) return
    this.#unacknowledged.delete(transaction)
    transaction.endsTick = Math.min(transaction.endsTick, this.#ticks + LINGER_TICKS)
  }

  close(): void {
    clearInterval(this.#timer)
  }

  get #hasRoom(): boolean {
    return this.#newer.size + this.#older.size < MOST_TRANSACTIONS
  }

  #tick(): void {
    const now = ++this.#ticks
    for (const transaction of this.#unacknowledged) {
      if (transaction.endsTick <= now) this.#unacknowledged.delete(transaction)
      else if (transaction.dueTick <= now) {
        transaction.send()
        transaction.waitTicks = Math.min(2 * transaction.waitTicks, longestResendMs / TICK_MS)
        transaction.dueTick = now + transaction.waitTicks
      }
    }
    if (now % LINGER_TICKS !== 0) return
    const ending = this.#older
    this.#older = this.#newer
    this.#newer = new Map()
    ending.forEach((transaction, key) => {
      if (transaction.endsTick > now) this.#older.set(key, transaction)
    })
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
