import { type HostPort, parseIp } from '../ip.js'
import { parseNameAddress, splitOutsideQuotes, type Via } from './fields.js'
import { firstHeader, type SipHeaders } from './headers.js'

const REASONS = {
  200: 'OK',
  302: 'Moved Temporarily',
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  416: 'Unsupported URI Scheme',
  419: 'Puzzle Required',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  487: 'Request Terminated',
  503: 'Service Unavailable',
  505: 'Version Not Supported',
  513: 'Message Too Large',
  603: 'Decline',
  607: 'Unwanted',
  608: 'Rejected',
} as const

export type ReplyStatus = keyof typeof REASONS

export interface Reply {
  status: ReplyStatus
  headers?: Readonly<Record<string, string>>
}

/** As much of a request as a reply needs, which even a malformed one may have. */
export interface Answerable {
  headers: SipHeaders
  via: Via
  encoding: 'utf8' | 'latin1'
}

/** Builds a reply (RFC 3261 §8.2.6) to a request that came from `sender`. */
export function formatReply(
  request: Answerable,
  sender: HostPort,
  toTag: string,
  { status, headers = {} }: Reply,
): Buffer {
  const [first = '', ...others] = request.headers.get('via') ?? []
  let text = `SIP/2.0 ${status} ${REASONS[status]}\r\n`
  text += `Via: ${stampVia(first, request.via, sender)}\r\n`
  for (const via of others) text += `Via: ${via}\r\n`
  for (const name of ['From', 'To', 'Call-ID', 'CSeq']) {
    const value = firstHeader(request.headers, name.toLowerCase())
    if (value === undefined) continue
    const needsTag = name === 'To' && !parseNameAddress(value)?.parameters.has('tag')
    text += `${name}: ${value}${needsTag ? `;tag=${toTag}` : ''}\r\n`
  }
  for (const [name, value] of Object.entries(headers)) {
    text += `${name}: ${value.replace(/\p{Cc}/gu, ' ')}\r\n`
  }
  return Buffer.from(`${text}Content-Length: 0\r\n\r\n`, request.encoding)
}

/**
 * RFC 3261 §18.2.2, or undefined for the port that the request came from (RFC 3581). `maddr` is
 * ignored: a reply goes only to who asked.
 */
export function udpReplyPort(via: Via): number | undefined {
  return via.parameters.has('rport') ? undefined : via.port || 5060
}

/** RFC 3261 §18.2.1 and RFC 3581 §4: the top Via tells the sender where it was seen. */
function stampVia(header: string, via: Via, sender: HostPort): string {
  const wantsPort = via.parameters.has('rport')
  if (!wantsPort && via.host === sender.host) return header
  if (!wantsPort && parseIp(via.host)?.toString() === sender.host) return header
  const [top = '', ...below] = splitOutsideQuotes(header, ',')
  const parts = splitOutsideQuotes(top, ';').filter(
    (part) => !/^(?:rport|received)\s*(?:=|$)/i.test(part),
  )
  parts.push(`received=${sender.host}`)
  if (wantsPort) parts.push(`rport=${sender.port}`)
  return [parts.join(';'), ...below].join(', ')
}
