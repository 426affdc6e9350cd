import { type HostPort, parseIp } from '../ip.js'
import { hasRport, parseNameAddress, splitOutsideQuotes, UsualVia, type Via } from './fields.js'
import { firstHeader, type SipHeaders } from './headers.js'

const REASONS = {
  100: 'Trying',
  200: 'OK',
  302: 'Moved Temporarily',
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  416: 'Unsupported URI Scheme',
  419: 'Puzzle Required',
  420: 'Bad Extension',
  433: 'Anonymity Disallowed',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  487: 'Request Terminated',
  488: 'Not Acceptable Here',
  489: 'Bad Event',
  491: 'Request Pending',
  500: 'Server Internal Error',
  503: 'Service Unavailable',
  505: 'Version Not Supported',
  513: 'Message Too Large',
  603: 'Decline',
  607: 'Unwanted',
  608: 'Rejected',
} as const

export type ReplyStatus = keyof typeof REASONS

export function isReplyStatus(status: number): status is ReplyStatus {
  return status in REASONS
}

export interface Reply {
  status: ReplyStatus
  /** In place of the status's usual words. */
  phrase?: string | undefined
  headers?: Readonly<Record<string, string>>
  body?: string | undefined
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
  { status, phrase = REASONS[status], headers = {}, body = '' }: Reply,
): Buffer {
  const copied = request.headers
  let text = `SIP/2.0 ${status} ${phrase}\r\n`
  const vias = copied.get('via') ?? []
  text += `Via: ${stampVia(vias[0] ?? '', request.via, sender)}\r\n`
  for (let hop = 1; hop < vias.length; hop++) text += `Via: ${vias[hop]}\r\n`
  const to = firstHeader(copied, 'to')
  text += line('From: ', firstHeader(copied, 'from'))
  text += line('To: ', to === undefined || hasTag(to) ? to : `${to};tag=${toTag}`)
  text += line('Call-ID: ', firstHeader(copied, 'call-id'))
  text += line('CSeq: ', firstHeader(copied, 'cseq'))
  let own = ''
  for (const name in headers) own += `${name}: ${withoutControls(headers[name] ?? '')}\r\n`
  own += `Content-Length: ${body === '' ? 0 : Buffer.byteLength(body)}\r\n\r\n${body}`
  // What is copied keeps its bytes. Our own text is UTF-8: as Latin-1, a letter could become a CR.
  return request.encoding === 'utf8'
    ? Buffer.from(text + own)
    : Buffer.concat([Buffer.from(text, 'latin1'), Buffer.from(own)])
}

function line(start: string, value: string | undefined): string {
  return value === undefined ? '' : `${start}${value}\r\n`
}

function hasTag(to: string): boolean {
  return /tag/i.test(to) && !!parseNameAddress(to)?.parameters.has('tag')
}

function withoutControls(value: string): string {
  return /[^ -~]/.test(value) ? value.replace(/\p{Cc}/gu, ' ') : value
}

/**
 * RFC 3261 §18.2.2, or undefined for the port that the request came from (RFC 3581). `maddr` is
 * ignored: a reply goes only to who asked.
 */
export function udpReplyPort(via: Via): number | undefined {
  return hasRport(via) ? undefined : via.port || 5060
}

/** RFC 3261 §18.2.1 and RFC 3581 §4: the top Via tells the sender where it was seen. */
function stampVia(header: string, via: Via, sender: HostPort): string {
  const wantsPort = hasRport(via)
  if (!wantsPort && via.host === sender.host) return header
  if (!wantsPort && parseIp(via.host)?.toString() === sender.host) return header
  if (via instanceof UsualVia && via.endsInRport && via.text === header)
    return `${header.slice(0, -';rport'.length)};received=${sender.host};rport=${sender.port}`
  const [top = '', ...below] = splitOutsideQuotes(header, ',')
  const parts = splitOutsideQuotes(top, ';').filter(
    (part) => !/^(?:rport|received)\s*(?:=|$)/i.test(part),
  )
  parts.push(`received=${sender.host}`)
  if (wantsPort) parts.push(`rport=${sender.port}`)
  return [parts.join(';'), ...below].join(', ')
}
