import { parseNameAddress, splitOutsideQuotes } from '../../../protocol/sip/fields.js'
import { firstHeader } from '../../../protocol/sip/headers.js'
import type { SipMessage, SipResponse } from '../../../protocol/sip/message.js'
import { type Agent, type Incoming, sequenceOf } from './agent.js'
import type { HeaderLines, Hop, OnResponse } from './requester.js'

export interface Content {
  headers?: HeaderLines
  body?: string
}

interface DialogState {
  callId: string
  /** From and To of the requests that this end sends, with their tags. */
  local: string
  remote: string
  target: string
  routes: string[]
  sequence: number
  encoding: 'utf8' | 'latin1'
}

/** What this end needs to send requests within a call (RFC 3261 §12). */
export class Dialog {
  private constructor(
    private readonly agent: Agent,
    readonly hop: Hop,
    private readonly state: DialogState,
  ) {}

  static answering(agent: Agent, { request, hop, toTag }: Incoming): Dialog {
    const remote = firstHeader(request.headers, 'from') ?? ''
    return new Dialog(agent, hop, {
      callId: request.callId,
      local: `${firstHeader(request.headers, 'to')};tag=${toTag}`,
      remote,
      target: contactOf(request) ?? parseNameAddress(remote)?.uri.replace(/\s/g, '') ?? '',
      routes: recordedRoutes(request),
      sequence: 0,
      encoding: request.encoding,
    })
  }

  static answered(agent: Agent, hop: Hop, uri: string, response: SipResponse): Dialog {
    return new Dialog(agent, hop, {
      callId: response.callId,
      local: firstHeader(response.headers, 'from') ?? '',
      remote: firstHeader(response.headers, 'to') ?? '',
      target: contactOf(response) ?? uri,
      routes: recordedRoutes(response).reverse(),
      sequence: sequenceOf(response),
      encoding: response.encoding,
    })
  }

  get callId(): string {
    return this.state.callId
  }

  /** A re-INVITE or an UPDATE may move the far end. */
  refresh(message: SipMessage): void {
    this.state.target = contactOf(message) ?? this.state.target
  }

  send(method: string, { headers = [], body }: Content = {}, onResponse?: OnResponse): void {
    const { callId, local, remote, target, routes, encoding } = this.state
    // The only ACK that this end sends in a dialog is for the INVITE that began it.
    const sequence = method === 'ACK' ? this.state.sequence : ++this.state.sequence
    const all: HeaderLines = [
      ...routes.map((route): HeaderLines[number] => ['Route', route]),
      ['From', local],
      ['To', remote],
      ['Call-ID', callId],
      ['Max-Forwards', '70'],
      ...headers,
    ]
    const request = { method, uri: target, sequence, headers: all, body, encoding }
    this.agent.requester.send(request, this.hop, onResponse)
  }
}

export function contactOf({ headers }: SipMessage): string | undefined {
  const [first = ''] = splitOutsideQuotes(firstHeader(headers, 'contact') ?? '', ',')
  return /^(?:sips?|tel):[^\s?]+/i.exec(parseNameAddress(first)?.uri ?? '')?.[0]
}

export function recordedRoutes({ headers }: SipMessage): string[] {
  return (headers.get('record-route') ?? []).flatMap((line) => splitOutsideQuotes(line, ','))
}

/** The session description of a message, if it has one. */
export function sdpOf({ body }: SipMessage): string | undefined {
  const text = body.toString('latin1')
  return /^v=0\r?$/m.test(text) ? text : undefined
}
