import { VouchlineError } from '../../../protocol/errors.js'
import { parseNameAddress } from '../../../protocol/sip/fields.js'
import { firstHeader } from '../../../protocol/sip/headers.js'
import {
  completeMessage,
  type SipHead,
  type SipMessage,
  type SipRequest,
} from '../../../protocol/sip/message.js'
import { formatReply, type Reply, udpReplyPort } from '../../../protocol/sip/reply.js'
import type { Environment } from '../../runtime/environment.js'
import { refusalOf, Transactions } from '../../sip/transactions.js'
import type { Receiver, Sender, SipTransport } from '../../sip/transport.js'
import { type Hop, Requester } from './requester.js'

export const ALLOW = 'INVITE, ACK, CANCEL, BYE, INFO, NOTIFY, OPTIONS, UPDATE'

/** A request, and the means to answer it. */
export interface Incoming {
  request: SipRequest
  /** The way back to who sent it. */
  hop: Hop
  toTag: string
  /** The first final reply stands, and to an INVITE it is repeated until `confirm`. */
  reply(reply: Reply): void
  confirm(): void
  onCancel?: () => void
}

/** The SIP user agent: it absorbs retransmissions, and hands each request to its dialog. */
export class Agent implements Receiver {
  readonly requester: Requester
  readonly #transactions = new Transactions()
  readonly #dialogs = new Map<string, (incoming: Incoming) => void>()

  constructor(
    readonly transport: SipTransport,
    /** `host:port`, as others reach it. */
    readonly address: string,
    private readonly env: Environment,
    private readonly onCall: (incoming: Incoming) => void,
  ) {
    this.requester = new Requester(transport, address, env)
    transport.serve(this)
  }

  /** Gives the function that ends it. */
  follow(callId: string, localTag: string, handle: (incoming: Incoming) => void): () => void {
    const key = `${localTag} ${callId}`
    this.#dialogs.set(key, handle)
    return () => this.#dialogs.delete(key)
  }

  newTag(): string {
    return this.env.random(8).toString('hex')
  }

  contactFor({ sender }: Hop): string {
    return `<sip:challenge@${this.address}${sender.isReliable ? ';transport=tcp' : ''}>`
  }

  async close(): Promise<void> {
    this.#transactions.close()
    this.requester.close()
    await this.transport.close()
  }

  message(head: SipHead, bytes: Buffer, sender: Sender): void {
    try {
      const message = completeMessage(head, bytes)
      if (message.kind === 'request') this.#route(message, sender)
      else this.requester.receive(message)
    } catch (error) {
      if (error instanceof VouchlineError) this.broken(head, error, sender)
      else this.env.log.error({ err: error }, 'a SIP message to the challenge could not be handled')
    }
  }

  broken(head: SipHead, error: VouchlineError, sender: Sender): void {
    this.dropped('malformed')
    const refusal = refusalOf(head, error)
    if (!refusal) return
    const bytes = formatReply(refusal.request, sender, this.newTag(), refusal.reply)
    sender.send(bytes, udpReplyPort(refusal.request.via) ?? sender.port)
  }

  dropped(reason: string): void {
    this.env.metrics.dropped.inc({ door: 'challenge', reason })
  }

  #route(request: SipRequest, sender: Sender): void {
    const { method, callId } = request
    const toTag = tagOf(request, 'to')
    const inDialog = this.#dialogs.get(`${toTag} ${callId}`)
    const hop = { sender, port: udpReplyPort(request.via) ?? sender.port, via: request.via }
    const inviteKey = Transactions.keyOf(request, 'INVITE')
    if (method === 'ACK') {
      this.#transactions.acknowledge(inviteKey)
      const nothing = (): void => undefined
      inDialog?.({ request, hop, toTag: toTag ?? '', reply: nothing, confirm: nothing })
      return
    }
    const known = this.#transactions.get(Transactions.keyOf(request))
    if (known) {
      known.send(sender)
      return
    }
    const invite = method === 'CANCEL' ? this.#transactions.get(inviteKey) : undefined
    const incoming = this.#open(request, hop, toTag ?? invite?.toTag ?? this.newTag())
    if (method === 'CANCEL') {
      incoming.reply({ status: invite ? 200 : 481 })
      invite?.terminate?.()
    } else if (inDialog) inDialog(incoming)
    else if (toTag !== undefined || method === 'BYE') incoming.reply({ status: 481 })
    else if (method === 'INVITE') this.onCall(incoming)
    else incoming.reply({ status: method === 'OPTIONS' ? 200 : 405, headers: { Allow: ALLOW } })
  }

  #open(request: SipRequest, hop: Hop, toTag: string): Incoming {
    const key = Transactions.keyOf(request)
    const transaction = this.#transactions.open(key, toTag, hop.sender, hop.port)
    const incoming: Incoming = {
      request,
      hop,
      toTag,
      confirm: () => this.#transactions.acknowledge(key),
      reply: (reply) => {
        if (transaction.reply) return
        transaction.reply = formatReply(request, hop.sender, toTag, reply)
        transaction.terminate = undefined
        transaction.send()
        // A 2xx is repeated over TCP too, since a later hop may be UDP (RFC 3261 §13.3.1.4).
        if (request.method === 'INVITE' && (reply.status < 300 || !hop.sender.isReliable))
          this.#transactions.repeatUntilAck(transaction)
      },
    }
    transaction.terminate = () => {
      if (!incoming.onCancel) return
      incoming.reply({ status: 487 })
      incoming.onCancel()
    }
    return incoming
  }
}

export function tagOf({ headers }: SipMessage, name: 'from' | 'to'): string | undefined {
  return parseNameAddress(firstHeader(headers, name) ?? '')?.parameters.get('tag')
}

export function sequenceOf({ headers }: SipMessage): number {
  return Number.parseInt(firstHeader(headers, 'cseq') ?? '', 10)
}
