import { firstHeader } from '../../protocol/sip/headers.js'
import type { SipRequest } from '../../protocol/sip/message.js'
import type { Channel } from './media/channel.js'
import { keyInInfo } from './media/keys.js'
import { type Agent, ALLOW, type Incoming, sequenceOf } from './sip/agent.js'
import { type Dialog, recordedRoutes, sdpOf } from './sip/dialog.js'
import type { HeaderLines } from './sip/requester.js'

/** One established call, to the caller or to the callee: it answers what is asked within it. */
export class Leg {
  onBye: ((bye: SipRequest) => void) | undefined
  onInfoKey: ((key: string) => void) | undefined
  onNotify: ((notify: SipRequest) => void) | undefined
  /** The ACK has come. With a `fault`, it answered this end's offer with nothing usable. */
  onConfirmed: ((fault: string | undefined) => void) | undefined
  #unconfirmed: Incoming | undefined
  #farSequence = -1
  #isEnded = false
  readonly #unfollow: () => void

  constructor(
    private readonly agent: Agent,
    readonly dialog: Dialog,
    localTag: string,
    readonly channel: Channel,
  ) {
    this.#unfollow = agent.follow(dialog.callId, localTag, (incoming) => this.#handle(incoming))
  }

  /** Answers an INVITE or UPDATE whose offer, if it has one, the channel has taken. */
  accept(incoming: Incoming): void {
    const { request } = incoming
    const isInvite = request.method === 'INVITE'
    const role = sdpOf(request) ? 'answer' : 'offer'
    const body = isInvite || role === 'answer' ? this.channel.describe(role) : undefined
    const routes = recordedRoutes(request).join(', ')
    const headers = {
      ...(routes && { 'Record-Route': routes }),
      Contact: this.agent.contactFor(this.dialog.hop),
      Allow: ALLOW,
      ...(body && { 'Content-Type': 'application/sdp' }),
    }
    if (isInvite) {
      // A new INVITE shows that the last 200 arrived, even if its ACK did not.
      this.#unconfirmed?.confirm()
      this.#unconfirmed = incoming
    }
    incoming.reply({ status: 200, headers, body })
  }

  /** Frees the port at once, whether or not the BYE is ever answered. */
  hangUp(headers: HeaderLines = []): void {
    if (this.#isEnded) return
    this.dialog.send('BYE', { headers })
    this.#end()
  }

  #end(): void {
    this.#isEnded = true
    this.#unconfirmed?.confirm()
    this.#unfollow()
    this.channel.close()
  }

  #handle(incoming: Incoming): void {
    const { request, reply } = incoming
    const { method } = request
    if (method === 'ACK') {
      this.#confirm(request)
    } else if (method === 'BYE') {
      reply({ status: 200 })
      this.#end()
      this.onBye?.(request)
    } else if (method === 'INVITE' || method === 'UPDATE') {
      this.#renegotiate(incoming)
    } else if (method === 'INFO') {
      reply({ status: 200 })
      const type = firstHeader(request.headers, 'content-type') ?? ''
      const key = keyInInfo(type, request.body.toString('latin1'))
      if (key) this.onInfoKey?.(key)
    } else if (method === 'NOTIFY') {
      reply({ status: this.onNotify ? 200 : 489 })
      this.onNotify?.(request)
    } else {
      reply({ status: method === 'OPTIONS' ? 200 : 405, headers: { Allow: ALLOW } })
    }
  }

  #renegotiate(incoming: Incoming): void {
    const { request, reply } = incoming
    const offer = sdpOf(request)
    // RFC 3261 §12.2.2: an offer that was overtaken must not undo a later one.
    if (sequenceOf(request) < this.#farSequence) {
      reply({ status: 500 })
    } else if (offer && this.channel.agree(offer, 'offer')) {
      reply({ status: 488 })
    } else {
      this.#farSequence = sequenceOf(request)
      this.dialog.refresh(request)
      this.accept(incoming)
    }
  }

  #confirm(ack: SipRequest): void {
    const invite = this.#unconfirmed
    if (!invite || sequenceOf(ack) !== sequenceOf(invite.request)) return
    invite.confirm()
    this.#unconfirmed = undefined
    const fault = sdpOf(invite.request) ? undefined : this.channel.agree(sdpOf(ack) ?? '', 'answer')
    this.onConfirmed?.(fault)
  }
}
