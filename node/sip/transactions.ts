import { randomInt } from 'node:crypto'
import type { VouchlineError } from '../../protocol/errors.js'
import { branchOf, parseNameAddress } from '../../protocol/sip/fields.js'
import { firstHeader } from '../../protocol/sip/headers.js'
import { readHead, type SipHead, type SipRequest, topVia } from '../../protocol/sip/message.js'
import {
  type Answerable,
  type Reply,
  type ReplyStatus,
  udpReplyPort,
} from '../../protocol/sip/reply.js'
import { SentReplies } from './sent-replies.js'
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
const FEW = 256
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
    readonly key: number,
    readonly toTag: string,
    private readonly sender: Sender,
    private readonly port: number | undefined,
    readonly endsTick: number,
  ) {}

  /** Sends the final reply, by default where the request first came from. */
  send(to = this.sender): void {
    if (this.reply) to.send(this.reply, this.port ?? to.port)
  }
}

/** What is left of a transaction for a retransmission or a CANCEL. */
export type KnownTransaction = Pick<Transaction, 'toTag' | 'terminate'> & { send(to: Sender): void }

/** Remembers final replies, so that a retransmitted request is not screened as a new call. */
export class Transactions {
  /** The oldest first. An INVITE leaves with its ACK. */
  #open = new Map<number, Transaction>()
  readonly #acknowledged = new SentReplies()
  #repeating = new Set<Transaction>()
  /** Of those that are repeated, the latest with each To tag. */
  #byTag = new Map<string, Transaction>()
  readonly #timer = setInterval(() => this.#tick(), TICK_MS).unref()
  #ticks = 0

  /** RFC 3261 §17.2.3. Call-ID and CSeq also tell apart requests whose branches are not unique. */
  static keyOf(request: SipRequest, method = request.method): number {
    const { via, callId, headers } = request
    const sequence = Number.parseInt(firstHeader(headers, 'cseq') ?? '', 10)
    return fingerprint([method, branchOf(via), via.host, callId], sequence, via.port ?? 0)
  }

  get(key: number): KnownTransaction | undefined {
    const open = this.#open.get(key)
    const reply = open ? undefined : this.#acknowledged.get(key, this.#ticks)
    return reply ? revived(reply) : open
  }

  open(key: number, toTag: string, sender: Sender, port: number | undefined): Transaction {
    const transaction = new Transaction(key, toTag, sender, port, this.#ticks + lifeMs / TICK_MS)
    if (this.#open.size < MOST_TRANSACTIONS) this.#open.set(key, transaction)
    return transaction
  }

  /** Over UDP, the final reply to an INVITE is repeated until it is acknowledged. */
  repeatUntilAck(transaction: Transaction): void {
    if (this.#open.size >= MOST_TRANSACTIONS) return
    transaction.waitTicks = firstResendMs / TICK_MS
    transaction.dueTick = this.#ticks + transaction.waitTicks + 1
    this.#repeating.add(transaction)
    this.#byTag.set(transaction.toTag, transaction)
  }

  acknowledge(key: number): void {
    const transaction = this.#open.get(key)
    if (!transaction?.reply) return
    this.#open.delete(key)
    this.#stopRepeating(transaction)
    this.#acknowledged.add(key, transaction.reply, this.#ticks + lingerMs / TICK_MS + 1)
  }

  /** For a door that gives each INVITE a tag of its own. Gives whether a reply waited for it. */
  acknowledgeTag(toTag: string): boolean {
    const transaction = this.#byTag.get(toTag)
    if (transaction) this.acknowledge(transaction.key)
    return transaction !== undefined
  }

  close(): void {
    clearInterval(this.#timer)
  }

  #tick(): void {
    const now = ++this.#ticks
    for (const transaction of this.#repeating) {
      if (transaction.endsTick <= now) this.#stopRepeating(transaction)
      else if (transaction.dueTick <= now) {
        transaction.send()
        transaction.waitTicks = Math.min(2 * transaction.waitTicks, longestResendMs / TICK_MS)
        transaction.dueTick = now + transaction.waitTicks
      }
    }
    for (const [key, { endsTick }] of this.#open) {
      if (endsTick > now) break
      this.#open.delete(key)
    }
    // In V8 a long-lived Map that entries pass through keeps them all until a full collection.
    if (this.#open.size > FEW) return
    this.#open = new Map(this.#open)
    this.#repeating = new Set(this.#repeating)
    this.#byTag = new Map(this.#byTag)
  }

  #stopRepeating(transaction: Transaction): void {
    this.#repeating.delete(transaction)
    this.#byTag.delete(transaction.toTag)
  }
}

function revived(reply: Buffer): KnownTransaction {
  const { headers } = readHead(reply)
  const via = topVia(headers)
  return {
    toTag: parseNameAddress(firstHeader(headers, 'to') ?? '')?.parameters.get('tag') ?? '',
    terminate: undefined,
    send: (to) => to.send(reply, (via && udpReplyPort(via)) ?? to.port),
  }
}

/** Secret, so that no caller can aim at another call's key. */
const [LOW_SEED, HIGH_SEED] = [randomInt(2 ** 30), randomInt(2 ** 30)]

/** 53 bits. Among the transactions that are held, two share them once in 100,000 million calls. */
function fingerprint(texts: readonly string[], first: number, second: number): number {
  let low = LOW_SEED ^ first
  let high = HIGH_SEED ^ second
  for (const text of texts) {
    for (let at = -1; at < text.length; at++) {
      const code = at < 0 ? ~text.length : text.charCodeAt(at)
      low = Math.imul(low ^ code, 0x9e3779b1)
      low ^= low >>> 15
      high = Math.imul(high ^ low, 0x85ebca6b)
      high ^= high >>> 13
    }
  }
  return (high >>> 11) * 2 ** 32 + ((low ^ high) >>> 0)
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
