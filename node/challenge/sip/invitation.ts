import { firstHeader } from '../../../protocol/sip/headers.js'
import type { SipResponse } from '../../../protocol/sip/message.js'
import { type Agent, ALLOW, tagOf } from './agent.js'
import { contactOf, Dialog } from './dialog.js'
import type { HeaderLines, Hop, Outgoing } from './requester.js'

const MOST_REDIRECTS = 2
/** A proxy that is there says "Trying" at once. */
const FIRST_RESPONSE_MS = 8000
const LONGEST_RINGING_MS = 180_000

export interface InvitationParts {
  hop: Hop
  uri: string
  callId: string
  /** With its tag. */
  from: string
  to: string
  headers: HeaderLines
  sdp: string
  encoding: 'utf8' | 'latin1'
  onProgress(response: SipResponse): void
  /** Once, unless it is cancelled first. The dialog is confirmed. */
  onAnswer(dialog: Dialog, response: SipResponse): void
  onFailure(status: number): void
}

/** A call that the node places, until it is answered (RFC 3261 §13.2). */
export class Invitation {
  #sequence = 0
  #isOver = false
  #answeredTag: string | undefined
  /** A CANCEL may be sent only after a provisional response (§9.1). */
  #cancel: (() => void) | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(
    private readonly agent: Agent,
    private readonly parts: InvitationParts,
  ) {
    this.#invite(parts.uri)
  }

  cancel(): void {
    if (this.#isOver) return
    this.#finish()
    this.#cancel?.()
  }

  #finish(): void {
    this.#isOver = true
    clearTimeout(this.#timer)
  }

  #giveUpIn(waitMs: number): void {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      this.cancel()
      this.parts.onFailure(408)
    }, waitMs)
  }

  #invite(uri: string): void {
    const { requester } = this.agent
    const { hop, callId, from, to, headers, sdp, encoding } = this.parts
    const sequence = ++this.#sequence
    const request = (method: string, toward: string, more: HeaderLines = []): Outgoing => ({
      ...{ method, uri, sequence, encoding },
      headers: [
        ['From', from],
        ['To', toward],
        ['Call-ID', callId],
        ['Max-Forwards', '70'],
        ...more,
      ],
    })
    const invite = request('INVITE', to, [
      ['Contact', this.agent.contactFor(hop)],
      ['Allow', ALLOW],
      ...headers,
      ['Content-Type', 'application/sdp'],
    ])
    let isFinal = false
    this.#cancel = undefined
    this.#giveUpIn(FIRST_RESPONSE_MS)
    const branch: string = requester.send({ ...invite, body: sdp }, hop, (response) => {
      if (!response || (isFinal && response.status < 200)) return
      const isRepeat = isFinal
      isFinal ||= response.status >= 200
      if (response.status < 200) {
        this.#progress(response, () => requester.send({ ...request('CANCEL', to), branch }, hop))
      } else if (response.status < 300) {
        this.#answer(uri, response)
      } else {
        requester.send(
          { ...request('ACK', firstHeader(response.headers, 'to') ?? to), branch },
          hop,
        )
        if (!isRepeat && !this.#isOver) this.#refused(response)
      }
    })
  }

  #progress(response: SipResponse, cancel: () => void): void {
    if (!this.#cancel) {
      this.#cancel = cancel
      if (this.#isOver) cancel()
      else this.#giveUpIn(LONGEST_RINGING_MS)
    }
    if (!this.#isOver) this.parts.onProgress(response)
  }

  #answer(uri: string, response: SipResponse): void {
    const dialog = Dialog.answered(this.agent, this.parts.hop, uri, response)
    const tag = tagOf(response, 'to') ?? ''
    dialog.send('ACK')
    if (tag === this.#answeredTag) return
    // It crossed a CANCEL, or a second phone of the callee has answered too (§13.2.2.4).
    if (this.#isOver) {
      dialog.send('BYE')
      return
    }
    this.#answeredTag = tag
    this.#finish()
    this.parts.onAnswer(dialog, response)
  }

  /** A phone that forwards its calls says so with a 302, which goes back through the same proxy. */
  #refused(response: SipResponse): void {
    const mayFollow = response.status < 305 && this.#sequence <= MOST_REDIRECTS
    const next = mayFollow ? contactOf(response) : undefined
    if (next) {
      this.#invite(next)
      return
    }
    this.#finish()
    this.parts.onFailure(response.status)
  }
}
