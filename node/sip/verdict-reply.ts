import { covers } from '../../protocol/address.js'
import { canonicalHost } from '../../protocol/domain.js'
import { type HostPort, isIpLiteral } from '../../protocol/ip.js'
import { dialString } from '../../protocol/phone-number.js'
import { isReplyStatus, type Reply } from '../../protocol/sip/reply.js'
import { parseUri, type Uri } from '../../protocol/sip/uri.js'
import { summarizeVerdict, type Verdict } from '../../protocol/verdict.js'
import type { Direction } from '../history/call-log.js'
import type { Settings } from '../setup/settings.js'

export interface Door {
  direction: Direction
  address: HostPort
  settings: Settings
}

export function replyFor(verdict: Verdict, requestUri: string, door: Door): Reply {
  const { passStatus, headersInContact } = door.settings.sip
  const { status, redirect, displayName } = verdict
  const headers = {
    'Vouchline-Verdict': summarizeVerdict(verdict),
    ...verdict.headers,
    ...(displayName && { 'Vouchline-Display-Name': displayName }),
  }
  if (redirect) return { status: 302, headers: { Contact: `<${redirect}>`, ...headers } }
  if (status && isReplyStatus(status)) {
    // These words tell a network's 603 from a person's.
    return { status, phrase: status === 603 ? 'Network Blocked' : undefined, headers }
  }
  // Only a 302 carries a scorecard or a solved puzzle onward, so such a call gets one whatever the setting.
  const isSigned = door.direction === 'outbound' && Object.keys(verdict.headers).length > 0
  if (passStatus !== 302 && !isSigned) return { status: passStatus, headers }
  const embedded = headersInContact ? `?${Object.entries(headers).map(uriHeader).join('&')}` : ''
  return {
    status: 302,
    headers: {
      Contact: `<${onwardUri(withoutSubaddress(requestUri, verdict, door), door)}${embedded}>`,
      ...headers,
    },
  }
}

/** Few switches can route `bob+token`, and the callee's phone has no need to see the token. */
export function withoutSubaddress(
  requestUri: string,
  { callee }: Pick<Verdict, 'callee'>,
  { direction, settings }: Door,
): string {
  if (direction === 'outbound' || !covers(settings, callee)) return requestUri
  return requestUri.replace(/^(sips?:(?:\+|%2B)?[^+@;]+?)(?:\+|%2B)[^@;]*/i, '$1')
}

function uriHeader([name, value]: [string, string]): string {
  return `${name}=${encodeURIComponent(value)}`
}

/** The same callee under a URI that differs from the Request-URI, as RFC 3261 §8.3 demands. */
export function onwardUri(requestUri: string, door: Door): string {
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
