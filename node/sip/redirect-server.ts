import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { VouchlineError } from '../../protocol/errors.js'
import type { HostPort } from '../../protocol/ip.js'
import { completeMessage, type SipHead, type SipRequest } from '../../protocol/sip/message.js'
import { formatReply, type Reply, udpReplyPort } from '../../protocol/sip/reply.js'
import type { Verdict } from '../../protocol/verdict.js'
import type { Direction } from '../history/call-log.js'
import type { Environment } from '../runtime/environment.js'
import { type Soon, when } from '../runtime/soon.js'
import type { CallReader } from '../screening/call.js'
import type { Screener } from '../screening/screener.js'
import type { Settings } from '../setup/settings.js'
import { type SheddingParts, SipShedding } from './shedding.js'
import { ToTags } from './to-tags.js'
import { refusalOf, type Transaction, Transactions } from './transactions.js'
import { type Receiver, type Sender, SipTransport } from './transport.js'
import { type Door, replyFor } from './verdict-reply.js'

const SCREENED = ['INVITE', 'MESSAGE', 'SUBSCRIBE']
const CAPABILITIES = {
  Allow: [...SCREENED, 'ACK', 'CANCEL', 'OPTIONS'].join(', '),
  Accept: '*/*',
  Supported: '',
}
/** By then a proxy has stopped waiting. */
const LONGEST_DRAIN_MS = 2000

export interface RedirectServerParts extends SheddingParts {
  settings: Settings
  callReader: CallReader
  screener: Screener
  env: Environment
}

/** The SIP door for one direction: it answers each request with its verdict, and relays nothing. */
export class RedirectServer implements Receiver {
  readonly #transactions = new Transactions()
  readonly #door: Door
  readonly #shedding: SipShedding
  readonly #answering = new Set<Promise<void>>()
  #isClosing = false
  readonly #tags: ToTags

  private constructor(
    private readonly transport: SipTransport,
    direction: Direction,
    private readonly parts: RedirectServerParts,
  ) {
    this.#door = { direction, address: transport.address, settings: parts.settings }
    this.#tags = new ToTags(parts.env.random)
    this.#shedding = new SipShedding(parts, this.#door)
    transport.serve(this, parts.shedder.gauge)
  }

  static async start(
    listen: HostPort,
    direction: Direction,
    parts: RedirectServerParts,
  ): Promise<RedirectServer> {
    const transport = await SipTransport.listen(listen, () => parts.settings.sip.proxies, parts.env)
    return new RedirectServer(transport, direction, parts)
  }

  get address(): HostPort {
    return this.transport.address
  }

  /** Calls under way get their verdict first. */
  async close(): Promise<void> {
    this.#isClosing = true
    const overdue = sleep(LONGEST_DRAIN_MS, undefined, { ref: false })
    await Promise.race([Promise.all(this.#answering), overdue])
    // A UDP reply leaves a turn after it is sent.
    await nextTurn()
    this.#transactions.close()
    await this.transport.close()
  }

  takesUnread(bytes: Buffer): boolean {
    if (this.#shedding.isItsAck(bytes)) return true
    const tag = this.#tags.inAck(bytes)
    return tag !== undefined && this.#transactions.acknowledgeTag(tag)
  }

  message(head: SipHead, bytes: Buffer, sender: Sender): void {
    try {
      const message = completeMessage(head, bytes)
      if (message.kind === 'request') this.#route(message, sender)
      else this.dropped('response')
    } catch (error) {
      if (error instanceof VouchlineError) this.broken(head, error, sender)
      else this.#fail(error)
    }
  }

  broken(head: SipHead, error: VouchlineError, sender: Sender): void {
    this.dropped(error.code === 'too-large' ? 'too-large' : 'malformed')
    // The quoted line may hold credentials, or a withheld number.
    const why = error.message.replace(/"(?:\\.|[^"\\])*"/g, 'a line')
    this.parts.env.log.debug({ from: sender.host, why }, 'malformed SIP message')
    const refusal = refusalOf(head, error)
    if (!refusal) return
    const { request, reply } = refusal
    const bytes = formatReply(request, sender, this.#tags.next(), reply)
    sender.send(bytes, udpReplyPort(request.via) ?? sender.port)
  }

  #route(request: SipRequest, sender: Sender): void {
    if (request.method === 'ACK') {
      this.#transactions.acknowledge(Transactions.keyOf(request, 'INVITE'))
      return
    }
    const key = Transactions.keyOf(request)
    const known = this.#transactions.get(key)
    if (known) {
      known.send(sender)
      return
    }
    const isExcess = SCREENED.includes(request.method) && sender.backlog?.mustShed()
    if (isExcess && this.#shedding.pass(request, sender)) return
    const invite =
      request.method === 'CANCEL'
        ? this.#transactions.get(Transactions.keyOf(request, 'INVITE'))
        : undefined
    const toTag = invite?.toTag ?? this.#tags.next()
    const transaction = this.#transactions.open(key, toTag, sender, udpReplyPort(request.via))
    const reply =
      request.method === 'CANCEL'
        ? ({ status: invite ? 200 : 481 } as const)
        : this.#answer(request)
    if (reply instanceof Promise) this.#await(reply, transaction, request, sender)
    else this.#finish(transaction, request, sender, reply)
    invite?.terminate?.()
  }

  #await(
    late: Promise<Reply>,
    transaction: Transaction,
    request: SipRequest,
    sender: Sender,
  ): void {
    const finish = (reply: Reply): void => this.#finish(transaction, request, sender, reply)
    const answering: Promise<void> = late
      .then(finish)
      .catch((error) => this.#fail(error))
      .finally(() => this.#answering.delete(answering))
    this.#answering.add(answering)
    transaction.terminate = () => {
      this.#answering.delete(answering)
      finish({ status: 487 })
    }
  }

  #answer(request: SipRequest): Soon<Reply> {
    // With no verdict, the proxy passes the call at once.
    if (this.#isClosing) return { status: 503 }
    const { callReader, screener } = this.parts
    const isProbe = request.method === 'OPTIONS'
    if (!isProbe && !SCREENED.includes(request.method)) {
      return { status: 405, headers: { Allow: CAPABILITIES.Allow } }
    }
    if (!/^(?:sips?|tel|urn):/i.test(request.uri)) return { status: 416 }
    const call = callReader.fromSip(request, this.#door.direction)
    const reply = (verdict: Verdict): Reply => replyFor(verdict, request.uri, this.#door)
    if (!isProbe) return when(screener.screen(call), reply)

    // A proxy's keep-alive names no user, and an outbound probe must not be handed a scorecard.
    const isAboutCall = call.direction === 'inbound' && /@|^tel:/i.test(request.uri)
    return when(isAboutCall ? screener.explain(call) : undefined, (verdict) =>
      verdict?.action === 'reject' ? reply(verdict) : { status: 200, headers: CAPABILITIES },
    )
  }

  #finish(transaction: Transaction, request: SipRequest, sender: Sender, reply: Reply): void {
    if (transaction.reply) return
    transaction.terminate = undefined
    transaction.reply = formatReply(request, sender, transaction.toTag, reply)
    transaction.send()
    if (request.method === 'INVITE' && !sender.isReliable)
      this.#transactions.repeatUntilAck(transaction)
  }

  #fail(error: unknown): void {
    this.dropped('internal')
    this.parts.env.log.error({ err: error }, 'a SIP request could not be answered')
  }

  dropped(reason: string): void {
    this.parts.env.metrics.dropped.inc({ door: 'sip', reason })
    if (this.#door.direction === 'outbound') this.parts.screener.missedOutbound()
  }
}
