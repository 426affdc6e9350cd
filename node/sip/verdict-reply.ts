import { covers } from '../../protocol/address.js'
import { canonicalHost } from '../../protocol/domain.js'
import { type HostPort, isIpLiteral } from '../../protocol/ip.js'
import { dialString } from '../../protocol/phone-number.js'
import { isReplyStatus, type Reply } from '../../protocol/sip/reply.js'
import { parseUri, type Uri } from '../../protocol/sip/uri.js'
import { summarizeVerdict, type Verdict } from '../../protocol/verdict.js'
import type { Direction } from '../history/call-log.js'
import type { Settings } from '../setup/settings.js'

const SUBADDRESS = /^(sips?:(?:\+|%2B)?[^+@;]+?)(?:\+|%2B)[^@;]*/i

const NUMBER_AT = /^sip:\+?\d+@/
const rewrittenRests = new WeakMap<Door, { rest: string; sip: Settings['sip']; onward: string }>()

export interface Door {
  direction: Direction
  address: HostPort
  settings: Settings
}

type Said = Pick<
  Verdict,
  | 'id'
  | 'action'
  | 'score'
  | 'callee'
  | 'headers'
  | 'status'
  | 'redirect'
  | 'displayName'
  | 'unmonitored'
  | 'unchecked'
>

export function replyFor(verdict: Said, requestUri: string, door: Door): Reply {
  const { passStatus, headersInContact } = door.settings.sip
  const { status, redirect, displayName } = verdict
  // The Contact comes first, where there is one.
  const headersAfter = (headers: Record<string, string>): Record<string, string> => {
    headers['Vouchline-Verdict'] = summarizeVerdict(verdict)
    for (const name in verdict.headers) headers[name] = verdict.headers[name] ?? ''
    if (displayName) headers['Vouchline-Display-Name'] = displayName
    return headers
  }
  if (redirect) return { status: 302, headers: headersAfter({ Contact: `<${redirect}>` }) }
  if (status && isReplyStatus(status)) {
    // These words tell a network's 603 from a person's.
    return {
      status,
      phrase: status === 603 ? 'Network Blocked' : undefined,
      headers: headersAfter({}),
    }
  }
  // Only a 302 carries a scorecard or a solved puzzle onward, so such a call gets one whatever the setting.
  const isSigned = door.direction === 'outbound' && Object.keys(verdict.headers).length > 0
  if (passStatus !== 302 && !isSigned) return { status: passStatus, headers: headersAfter({}) }
  const onward = onwardUri(withoutSubaddress(requestUri, verdict, door), door)
  const embedded = headersInContact
    ? `?${Object.entries(headersAfter({})).map(uriHeader).join('&')}`
    : ''
  return { status: 302, headers: headersAfter({ Contact: `<${onward}${embedded}>` }) }
}

/** Few switches can route `bob+token`, and the callee's phone has no need to see the token. */
export function withoutSubaddress(
  requestUri: string,
  { callee }: Pick<Verdict, 'callee'>,
  { direction, settings }: Door,
): string {
  if (direction === 'outbound' || !SUBADDRESS.test(requestUri)) return requestUri
  return covers(settings, callee) ? requestUri.replace(SUBADDRESS, '$1') : requestUri
}

function uriHeader([name, value]: [string, string]): string {
  return `${name}=${encodeURIComponent(value)}`
}

/** The same callee under a URI that differs from the Request-URI, as RFC 3261 §8.3 demands. */
export function onwardUri(requestUri: string, door: Door): string {
  const start = NUMBER_AT.exec(requestUri)?.[0]
  if (start === undefined) return rewritten(requestUri, door)
  // What follows a number is rewritten alike for every number, and seldom differs between calls.
  const rest = requestUri.slice(start.length)
  let known = rewrittenRests.get(door)
  if (known?.rest !== rest || known.sip !== door.settings.sip) {
    const onward = rewritten(requestUri, door)
    if (!onward.startsWith(start)) return onward
    known = { rest, sip: door.settings.sip, onward: onward.slice(start.length) }
    rewrittenRests.set(door, known)
  }
  return start + known.onward
}

function rewritten(requestUri: string, door: Door): string {
  const { domain, sip } = door.settings
  const configured = door.direction === 'inbound' ? sip.redirectHost : sip.outboundRedirectHost
  const uri = parseUri(requestUri)
  if (!uri)
    return `sip:${/^urn:service:([\w.-]+)$/i.exec(requestUri)?.[1] ?? 'service'}@${configured ?? domain}`

  const rest = requestUri.slice(uri.scheme.length + 1)
  if (uri.host === undefined) return `sip:${rest}@${configured ?? domain};user=phone`
  const userEnd = rest.indexOf('@') + 1
  const [address = ''] = rest.slice(userEnd).split('?')
  const [written = '', ...parameters] = address.split(';')
  const host = configured ?? (namesDoor(uri, door) ? domain : written)
  const base = `${uri.scheme}:${rest.slice(0, userEnd)}${host}`
  if (host.toLowerCase() !== written.toLowerCase()) {
    return [base, ...parameters.filter((each) => /^user=/i.test(each))].join(';')
  }
  // A made-up parameter would be ignored in a comparison (§19.1.4), but `user` never is.
  const others = parameters.filter((each) => !/^user(?:=|$)/i.test(each))
  if (others.length === parameters.length)
    others.push(dialString(uri.user) ? 'user=phone' : 'user=ip')
  return [base, ...others].join(';')
}

/** A switch may put this node's own address in the Request-URI. A call must not come back here. */
function namesDoor({ host = '', port = 5060 }: Uri, { address }: Door): boolean {
  if (port !== address.port) return false
  const isWildcard = address.host === '0.0.0.0' || address.host === '::'
  return isWildcard || !isIpLiteral(host)
    ? port !== 5060
    : canonicalHost(host) === canonicalHost(address.host)
}
