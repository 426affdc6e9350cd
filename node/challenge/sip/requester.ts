import type { Via } from '../../../protocol/sip/fields.js'
import { firstHeader } from '../../../protocol/sip/headers.js'
import type { SipResponse } from '../../../protocol/sip/message.js'
import type { Environment } from '../../runtime/environment.js'
import { SIP_TIMERS } from '../../sip/transactions.js'
import type { Sender, SipTransport } from '../../sip/transport.js'

const { firstResendMs, longestResendMs, lifeMs } = SIP_TIMERS

/** Where requests go. It is never taken from a Contact or a Route, which a caller can write. */
export interface Hop {
  sender: Sender
  port: number
  /** How the sender named itself, for when its connection has closed. */
  via?: Via
}

export type HeaderLines = [name: string, value: string][]

export interface Outgoing {
  method: string
  uri: string
  sequence: number
  /** All but Via, CSeq and Content-Length. */
  headers: HeaderLines
  body?: string | undefined
  encoding: 'utf8' | 'latin1'
  /** A CANCEL, and the ACK of a refusal, repeat their INVITE's. */
  branch?: string
}

/** Gets every response, repeats included, or undefined if none came. */
export type OnResponse = (response: SipResponse | undefined) => void

interface Pending {
  onResponse: OnResponse
  isInvite: boolean
  isFinal: boolean
  resend?: NodeJS.Timeout
  end?: NodeJS.Timeout
}

/** Client transactions (RFC 3261 §17.1). */
export class Requester {
  readonly #pending = new Map<string, Pending>()
  #isClosed = false

  constructor(
    private readonly transport: SipTransport,
    private readonly address: string,
    private readonly env: Environment,
  ) {}

  /** Gives the request's branch. Nothing answers an ACK, so it is sent only once. */
  send(request: Outgoing, to: Hop, onResponse: OnResponse = () => undefined): string {
    const branch = request.branch ?? `z9hG4bK${this.env.random(12).toString('hex')}`
    if (this.#isClosed) return branch
    const { sender, port } = this.#alive(to)
    const via = `SIP/2.0/${sender.isReliable ? 'TCP' : 'UDP'} ${this.address};branch=${branch};rport`
    const bytes = format(request, via)
    sender.send(bytes, port)
    if (request.method === 'ACK') return branch

    const key = `${branch} ${request.method}`
    const pending: Pending = { onResponse, isInvite: request.method === 'INVITE', isFinal: false }
    const resendAfter = (waitMs: number): void => {
      pending.resend = setTimeout(() => {
        sender.send(bytes, port)
        resendAfter(Math.min(2 * waitMs, longestResendMs))
      }, waitMs)
    }
    if (!sender.isReliable) resendAfter(firstResendMs)
    this.#pending.set(key, pending)
    this.#endIn(lifeMs, key, pending)
    return branch
  }

  receive(response: SipResponse): void {
    const method = firstHeader(response.headers, 'cseq')?.split(/\s+/)[1]
    const key = `${response.via.parameters.get('branch')} ${method}`
    const pending = this.#pending.get(key)
    if (!pending) return
    if (pending.isInvite || response.status >= 200) clearTimeout(pending.resend)
    if (!pending.isInvite && response.status >= 200) this.#drop(key, pending)
    else if (pending.isInvite && !pending.isFinal) {
      // A phone may ring for minutes, and a final response comes again if its ACK is lost.
      pending.isFinal = response.status >= 200
      this.#endIn(pending.isFinal ? lifeMs : 8 * lifeMs, key, pending)
    }
    pending.onResponse(response)
  }

  close(): void {
    this.#isClosed = true
    for (const [key, pending] of this.#pending) this.#drop(key, pending)
  }

  #alive(hop: Hop): Hop {
    if (!hop.sender.isGone?.()) return hop
    const port = hop.via?.port || 5060
    return { sender: this.transport.toward({ host: hop.sender.host, port }), port }
  }

  #endIn(waitMs: number, key: string, pending: Pending): void {
    clearTimeout(pending.end)
    pending.end = setTimeout(() => {
      this.#drop(key, pending)
      if (!pending.isFinal) pending.onResponse(undefined)
    }, waitMs)
  }

  #drop(key: string, { resend, end }: Pending): void {
    clearTimeout(resend)
    clearTimeout(end)
    this.#pending.delete(key)
  }
}

function format(
  { method, uri, sequence, headers, body = '', encoding }: Outgoing,
  via: string,
): Buffer {
  const all = [
    ['Via', via],
    ...headers,
    ['CSeq', `${sequence} ${method}`],
    ['Content-Length', `${Buffer.byteLength(body, encoding)}`],
  ]
  const lines = [`${method} ${uri} SIP/2.0`, ...all.map((header) => header.join(': '))]
  const head = lines.map((line) => `${line.replace(/\p{Cc}/gu, (c) => (c < '\x80' ? ' ' : c))}\r\n`)
  return Buffer.from(`${head.join('')}\r\n${body}`, encoding)
}
