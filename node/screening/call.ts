import { z } from 'zod'
import {
  ANONYMOUS,
  type Locale,
  type Party,
  readParty,
  splitSubaddress,
} from '../../protocol/address.js'
import { at, attempt } from '../../protocol/errors.js'
import { type Ip, parseHostPort, parseIp } from '../../protocol/ip.js'
import { memo } from '../../protocol/memo.js'
import { boundedRecord } from '../../protocol/schema.js'
import { type Caller, identifyCaller } from '../../protocol/sip/caller.js'
import { parseNameAddress } from '../../protocol/sip/fields.js'
import { addHeader, firstHeader, type SipHeaders } from '../../protocol/sip/headers.js'
import { SIP_LIMITS, type SipRequest } from '../../protocol/sip/message.js'
import type { Direction } from '../history/call-log.js'
import type { Rule } from '../rules/rule.js'
import type { Standing } from '../rules/variables.js'

/** One call, whichever door it came through. Addresses are canonical. */
export interface Call {
  direction: Direction
  method: string
  caller: Caller
  callee: string
  /** The callee with any sub-address, which is what the caller's side signed. */
  dialled: string
  /** An inbound call's sub-address or extension. */
  token: string | undefined
  callId: string | undefined
  /** The trunk, as the proxy names it. */
  source: string | undefined
  sourceIp: Ip | undefined
  headers: SipHeaders
  /** Where the call came as SIP. */
  requestUri?: string | undefined
  body?: string | Buffer | undefined
  /** In bytes, where the call came as SIP. */
  size?: number | undefined
  /** Only on a dry run that tries a rule. */
  trial?: RuleTrial | undefined
}

/** Has a call screened as if `draft` were saved, and brings back what the rules were shown. */
export interface RuleTrial {
  draft: Rule
  standing?: Standing
}

/** A call as a program describes it. Addresses may be in any spelling. */
export interface CallRequest {
  /** Empty for a caller who presents nothing. */
  from: string
  to: string
  callId?: string | undefined
  /** The trunk that the call came from, usually its IP address. */
  source?: string | undefined
  method?: string | undefined
  headers?: Record<string, string | string[]> | undefined
  body?: string | undefined
}

const LONGEST_SOURCE = 255
const LONGEST_CALL_ID = 1024
const headerValue = z.string().max(SIP_LIMITS.headerLength)

export const callRequest = z.object({
  from: z.string('it is required; pass "" for a caller who presents nothing'),
  to: z.string('it is required'),
  callId: z.string().max(LONGEST_CALL_ID).optional(),
  source: z.string().max(LONGEST_SOURCE).optional(),
  method: z
    .string()
    .regex(/^[A-Za-z]{0,32}$/, 'write a SIP method, such as INVITE')
    .optional(),
  headers: boundedRecord(
    z.string().max(256),
    z.union([headerValue, z.array(headerValue).max(SIP_LIMITS.headers)]),
    SIP_LIMITS.headers,
  ).optional(),
  body: z.string().max(SIP_LIMITS.messageBytes).optional(),
}) satisfies z.ZodType<CallRequest>

const SIDES = {
  inbound: { caller: 'theirs', callee: 'ours' },
  outbound: { caller: 'ours', callee: 'theirs' },
} as const

/** Turns what a door received into a {@link Call}. */
export class CallReader {
  constructor(
    private readonly locale: Locale,
    private readonly isEmergency: (callee: string) => boolean,
  ) {}

  /** Refuses an unreadable address, unless that would hold up an emergency call. */
  fromRequest(request: CallRequest, direction: Direction): Call {
    const side = SIDES[direction]
    const callee = at('to', () => readParty(request.to, this.locale, side.callee))
    const readCaller = (): Party | undefined =>
      request.from.trim() === '' ? undefined : readParty(request.from, this.locale, side.caller)
    const from = this.isEmergency(callee.address) ? attempt(readCaller) : at('from', readCaller)

    const headers = new Map<string, string[]>()
    for (const [name, values] of Object.entries(request.headers ?? {})) {
      for (const value of [values].flat()) addHeader(headers, name, value.trim())
    }
    // What a carrier added to the caller's URI, such as verstat, is read from there.
    if (!headers.has('from')) headers.set('from', [request.from])
    return {
      direction,
      method: request.method?.toUpperCase() || 'INVITE',
      caller: identifyCaller(from, headers, this.locale, side.caller),
      ...this.#calleeOf(callee, direction),
      callId: request.callId || firstHeader(headers, 'call-id')?.slice(0, LONGEST_CALL_ID),
      ...sourceOf(request.source, headers),
      headers,
      body: request.body,
    }
  }

  /** A well-formed request always gives a call: an unreadable caller counts as an absent one. */
  fromSip(request: SipRequest, direction: Direction, source?: string): Call {
    const side = SIDES[direction]
    const { headers } = request
    // The Request-URI is where the call is going now; To is only where it was first meant to go.
    const party =
      this.#read(request.uri, side.callee) ?? this.#readHeader(headers, 'to', side.callee)
    const { callee, dialled, token } = this.#calleeOf(party ?? { address: ANONYMOUS }, direction)
    const from = this.#readHeader(headers, 'from', side.caller)
    const trunk = sourceOf(source, headers)
    return {
      direction,
      method: request.method,
      requestUri: request.uri,
      caller: identifyCaller(from, headers, this.locale, side.caller),
      callee,
      dialled,
      token,
      callId: request.callId.slice(0, LONGEST_CALL_ID),
      source: trunk.source,
      sourceIp: trunk.sourceIp,
      headers,
      body: request.body,
      size: request.size,
    }
  }

  #read(text: string, whose: 'ours' | 'theirs'): Party | undefined {
    return attempt(() => readParty(text, this.locale, whose))
  }

  #readHeader(headers: SipHeaders, name: string, whose: 'ours' | 'theirs'): Party | undefined {
    const field = parseNameAddress(firstHeader(headers, name) ?? '')
    const party = field && this.#read(field.uri, whose)
    if (party) party.displayName = field?.name
    return party
  }

  /** `bob+anything` is Bob, so that no made-up sub-address gets around his lists. */
  #calleeOf(
    { address, extension }: Party,
    direction: Direction,
  ): Pick<Call, 'callee' | 'dialled' | 'token'> {
    if (direction === 'outbound') return { callee: address, dialled: address, token: undefined }
    const { base, token = extension } = splitSubaddress(address, this.locale)
    return { callee: base, dialled: address, token }
  }
}

type Trunk = Pick<Call, 'source' | 'sourceIp'>

const trunkNamed = memo((name): Trunk => {
  const sourceIp = parseIp(name) ?? parseIp(parseHostPort(name)?.host ?? '')
  return { source: sourceIp?.toString() ?? (name || undefined), sourceIp }
})

function sourceOf(given: string | undefined, headers: SipHeaders): Trunk {
  // Two such headers mean that the proxy let a forged one through, and neither can be believed.
  const named = headers.get('vouchline-source')
  const name = given?.trim() || (named?.length === 1 && named[0]) || ''
  return trunkNamed(name.slice(0, LONGEST_SOURCE))
}
