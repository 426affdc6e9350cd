import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { VouchlineError } from '../../protocol/errors.js'
import type { HostPort } from '../../protocol/ip.js'
import { completeMessage, type SipHead, type SipRequest } from '../../protocol/sip/message.js'
import { type Answerable, formatReply, type Reply, udpReplyPort } from '../../protocol/sip/reply.js'
import type { Direction } from '../history/call-log.js'
import type { Environment } from '../runtime/environment.js'
import type { CallReader } from '../screening/call.js'
import type { Screener } from '../screening/screener.js'
import type { Settings } from '../setup/settings.js'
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

export interface RedirectServerParts {
  settings: Settings
  callReader: CallReader
  screener: Screener
  env: Environment
}

/** The SIP door for one direction: it answers each request with its verdict, and relays nothing. */
export class RedirectServer implements Receiver {
  readonly #transactions = new Transactions()
  readonly #door: Door
  readonly #answering = new Set<Promise<void>>()
  #isClosing = false
  #isClosed = false

  private constructor(
    private readonly transport: SipTransport,
    direction: Direction,
    private readonly parts: RedirectServerParts,
  ) {
    this.#door = { direction, address: transport.address, settings: parts.settings }
    transport.serve(this)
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
    this.#isClosed = true
    this.#transactions.close()
    await this.transport.close()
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
    if (refusal) this.#sender(refusal.request, sender, this.#newTag(), refusal.reply)()
  }

  #route(request: SipRequest, sender: Sender): void {
    if (request.method === 'ACK') {
      this.#transactions.acknowledge(Transactions.keyOf(request, 'INVITE'))
      return
    }
    const key = Transactions.keyOf(request)
    const known = this.#transactions.get(key)
    if (known) {
      known.resend?.(sender)
      return
    }
    const invite =
      request.method === 'CANCEL'
        ? this.#transactions.get(Transactions.keyOf(request, 'INVITE'))
        : undefined
    const transaction = this.#transactions.open(key, invite?.toTag ?? this.#newTag())
    const finish = (reply: Reply): void => this.#finish(transaction, request, sender, reply)
    if (request.method === 'CANCEL') {
      finish({ status: invite ? 200 : 481 })
      invite?.terminate?.()
    } else {
      const answering: Promise<void> = this.#answer(request)
        .then(finish)
        .catch((error) => this.#fail(error))
        .finally(() => this.#answering.delete(answering))
      this.#answering.add(answering)
      transaction.terminate = () => {
        this.#answering.delete(answering)
        finish({ status: 487 })
      }
    }
  }

  async #answer(request: SipRequest): Promise<Reply> {
    // With no verdict, the proxy passes the call at once.
    if (this.#isClosing) return { status: 503 }
    const { callReader, screener } = this.parts
    const isProbe = request.method === 'OPTIONS'
    if (!isProbe && !SCREENED.includes(request.method)) {
      return { status: 405, headers: { Allow: CAPABILITIES.Allow } }
    }
    if (!/^(?:sips?|tel|urn):/i.test(request.uri)) return { status: 416 }
    const call = callReader.fromSip(request, this.#door.direction)
    if (!isProbe) return replyFor(await screener.screen(call), request.uri, this.#door)

    // A proxy's keep-alive names no user, and an outbound probe must not be handed a scorecard.
    const isAboutCall = call.direction === 'inbound' && /@|^tel:/i.test(request.uri)
    const verdict = isAboutCall ? await screener.explain(call) : undefined
    if (verdict?.action === 'reject') return replyFor(verdict, request.uri, this.#door)
    return { status: 200, headers: CAPABILITIES }
  }

  #finish(transaction: Transaction, request: SipRequest, sender: Sender, reply: Reply): void {
    if (transaction.resend) return
    transaction.terminate = undefined
    transaction.resend = this.#sender(request, sender, transaction.toTag, reply)
    transaction.resend()
    if (request.method === 'INVITE' && !sender.isReliable)
      this.#transactions.repeatUntilAck(transaction)
  }

  /** Gives a function that sends the reply, and holds on to nothing else of the request. */
  #sender(request: Answerable, sender: Sender, toTag: string, reply: Reply): (to?: Sender) => void {
    const bytes = formatReply(request, sender, toTag, reply)
    const viaPort = udpReplyPort(request.via)
    return (to = sender) => {
      if (!this.#isClosed) to.send(bytes, viaPort ?? to.port)
    }
  }

  #newTag(): string {
    return this.parts.env.random(6).toString('hex')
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
