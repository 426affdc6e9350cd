import { ANONYMOUS, domainOf } from '../../protocol/address.js'
import { parseNameAddress, parseVia, splitOutsideQuotes } from '../../protocol/sip/fields.js'
import type { SipHeaders } from '../../protocol/sip/headers.js'
import { parseUri } from '../../protocol/sip/uri.js'
import type { Direction } from '../history/call-log.js'

/** A call as rules take it. Only `message` is missing from one that comes out of the log. */
export interface RuledCall {
  direction: Direction
  method: string
  caller: string
  callerHost?: string | undefined
  withheld: boolean
  fromSubscriber: boolean
  callee: string
  callId?: string | undefined
  source?: string | undefined
  message?: { headers: SipHeaders; body: string | Buffer; size?: number | undefined } | undefined
}

export const CALL_FIELDS = {
  caller: 'string',
  callee: 'string',
  method: 'string',
  source: 'string',
  size: 'int',
  headers: 'map<string, string>',
  body: 'string',
  text: 'string',
  direction: 'string',
  withheld: 'bool',
  fromSubscriber: 'bool',
  callerDomain: 'string',
  displayName: 'string',
  via: 'list<string>',
  route: 'list<string>',
  recordRoute: 'list<string>',
} as const

/** Dritsas et al., Table 3, and the other headers that a phone may show. */
const SHOWN = 'subject organization call-info alert-info error-info warning retry-after'.split(' ')
/** Almost any header can name the caller, so it is the harmless ones that are listed. */
const SAFE_IF_WITHHELD = new Set(['subject', 'privacy', 'priority', 'content-type', 'max-forwards'])
const CREDENTIALS = new Set(['authorization', 'proxy-authorization'])
const MOST_HOPS = 70
/** So that padding cannot make a pattern on `text` run out of budget. */
const LONGEST_TEXT_LINE = 200
const LONGEST_TEXT_BODY = 1500

/** What a condition sees as `call`. Nothing is worked out until it is asked for. */
export class CallView {
  #headers: Map<string, string> | undefined
  #body: string | undefined
  #text: string | undefined
  #displayName: string | undefined
  readonly #hosts = new Map<string, string[]>()
  readonly #call: RuledCall
  readonly #isForSubscriber: boolean
  /** The caller withheld their number from the owner of the rules. */
  readonly isMasked: boolean

  constructor(call: RuledCall, isForSubscriber: boolean) {
    this.#call = call
    this.#isForSubscriber = isForSubscriber
    this.isMasked = isForSubscriber && call.withheld && call.direction === 'inbound'
  }

  get caller(): string {
    return this.isMasked ? ANONYMOUS : this.#call.caller
  }

  get callee(): string {
    return this.#call.callee
  }

  get method(): string {
    return this.#call.method
  }

  get direction(): string {
    return this.#call.direction
  }

  get source(): string | undefined {
    return this.#call.source
  }

  get withheld(): boolean {
    return this.#call.withheld
  }

  get fromSubscriber(): boolean {
    return !this.isMasked && this.#call.fromSubscriber
  }

  get callerDomain(): string {
    return domainOf(this.caller) ?? this.#call.callerHost ?? ''
  }

  get size(): bigint | undefined {
    const { message } = this.#call
    return message && !this.isMasked ? BigInt(sizeOf(message)) : undefined
  }

  get headers(): Map<string, string> | undefined {
    const { message } = this.#call
    if (!message || this.#headers) return this.#headers
    this.#headers = new Map()
    for (const [name, values] of message.headers) {
      const value = values.join(', ')
      if (this.#mayShow(name, value)) this.#headers.set(name, value)
    }
    return this.#headers
  }

  get body(): string | undefined {
    this.#body ??= this.isMasked ? undefined : this.#call.message?.body.toString()
    return this.#body
  }

  get displayName(): string | undefined {
    if (this.headers) this.#displayName ??= parseNameAddress(this.header('from'))?.name ?? ''
    return this.#displayName
  }

  /** All that the caller wrote for a person to read. */
  get text(): string | undefined {
    if (!this.headers || this.#text !== undefined) return this.#text
    const isMedia = /sdp/i.test(this.header('content-type')) || this.body?.startsWith('v=0')
    const lines = [this.displayName ?? '', ...SHOWN.map((name) => this.header(name))]
    const body = !isMedia && this.body?.slice(0, LONGEST_TEXT_BODY)
    const parts = [...lines.map((line) => line.slice(0, LONGEST_TEXT_LINE)), body]
    this.#text = parts.filter(Boolean).join('\n')
    return this.#text
  }

  get via(): string[] | undefined {
    return this.#hostsIn('via', (hop) => parseVia(hop)?.host)
  }

  get route(): string[] | undefined {
    return this.#hostsIn('route', routeHost)
  }

  get recordRoute(): string[] | undefined {
    return this.#hostsIn('record-route', routeHost)
  }

  /** Empty where the header is absent. */
  header(name: string): string {
    if (!this.headers) throw new Error('No such key: headers')
    return this.headers.get(name.toLowerCase()) ?? ''
  }

  #mayShow(name: string, value: string): boolean {
    if (this.isMasked) return SAFE_IF_WITHHELD.has(name)
    if (!this.#isForSubscriber) return true
    // Whoever forwarded the call may have withheld their own number (RFC 5806, RFC 7044).
    const isForwarding = name === 'diversion' || name === 'history-info'
    const asked = `${value} ${this.#call.message?.headers.get('privacy') ?? ''}`
    const isPrivate =
      isForwarding && /privacy *(?:=|%3D)(?! *"?(?:off|none))|\bhistory\b/i.test(asked)
    return !CREDENTIALS.has(name) && !isPrivate
  }

  #hostsIn(name: string, hostOf: (hop: string) => string | undefined): string[] | undefined {
    if (!this.headers || this.isMasked) return undefined
    if (!this.#hosts.has(name)) {
      const hops = splitOutsideQuotes(this.header(name), ',').slice(0, MOST_HOPS)
      const hosts = hops.flatMap(
        (hop) =>
          hostOf(hop)
            ?.toLowerCase()
            .replace(/^\[|\]$/g, '') ?? [],
      )
      this.#hosts.set(name, hosts)
    }
    return this.#hosts.get(name)
  }
}

/** A call that was only described is as large as its headers and body would be on the wire. */
export function sizeOf(message: NonNullable<RuledCall['message']>): number {
  if (message.size === undefined) {
    message.size = Buffer.byteLength(message.body) + '\r\n'.length
    for (const [name, values] of message.headers)
      for (const value of values) message.size += Buffer.byteLength(`${name}: ${value}\r\n`)
  }
  return message.size
}

function routeHost(hop: string): string | undefined {
  return parseUri(parseNameAddress(hop)?.uri ?? '')?.host
}
