import { isUtf8 } from 'node:buffer'
import { quote, VouchlineError } from '../errors.js'
import { parseNameAddress, parseVia, splitOutsideQuotes, type Via } from './fields.js'
import { addHeader, firstHeader, type SipHeaders, TOKEN } from './headers.js'
import { readPlainHead } from './plain-head.js'

export const SIP_LIMITS = { messageBytes: 65_535, headers: 256, headerLength: 16_384 } as const

interface SipContent<Headers> {
  headers: Headers
  /** The topmost hop. */
  via: Via
  callId: string
  body: Buffer
  /** In bytes, as it arrived. */
  size: number
  /** How the header bytes were read, so that a reply can repeat them exactly. */
  encoding: 'utf8' | 'latin1'
}

export interface SipRequest<Headers = SipHeaders> extends SipContent<Headers> {
  kind: 'request'
  method: string
  uri: string
}

export interface SipResponse<Headers = SipHeaders> extends SipContent<Headers> {
  kind: 'response'
  status: number
  reason: string
}

export type SipMessage<Headers = SipHeaders> = SipRequest<Headers> | SipResponse<Headers>

/** What programs are given: plain data, with the headers in a real map. */
type HeaderMap = ReadonlyMap<string, readonly string[]>
export type ParsedRequest = SipRequest<HeaderMap>
export type ParsedResponse = SipResponse<HeaderMap>
export type ParsedMessage = SipMessage<HeaderMap>

/** The start line and headers of a message, read as far as they can be. */
export interface SipHead {
  startLine: string
  headers: SipHeaders
  encoding: 'utf8' | 'latin1'
  bodyOffset: number
  /** The first thing that was wrong. The other headers may still allow a 400 reply. */
  fault: string | undefined
}

const CR = 13
const LF = 10
const NO_BODY = Buffer.alloc(0)
/** Nearly every request starts like this, and then needs no closer look. */
const USUAL_REQUEST_LINE = /^[A-Z]+ sips?:[!-;=?-~]+ SIP\/2\.0$/

/** Reads one whole message, such as a datagram. Bytes beyond its Content-Length are ignored. */
export function parseSipMessage(message: Uint8Array | string): ParsedMessage {
  if (Buffer.byteLength(message) > SIP_LIMITS.messageBytes) {
    throw new VouchlineError('too-large', `the message is over ${SIP_LIMITS.messageBytes} bytes`)
  }
  const bytes = Buffer.isBuffer(message) ? message : Buffer.from(message)
  const read = completeMessage(readHead(bytes), bytes)
  const { transport, host, port, parameters } = read.via
  return { ...read, headers: new Map(read.headers), via: { transport, host, port, parameters } }
}

/** Where the empty line after the headers ends, or -1. Bare line feeds count as line ends. */
export function endOfHead(bytes: Buffer, from: number): number {
  for (let index = bytes.indexOf(LF, from); index >= 0; index = bytes.indexOf(LF, index + 1)) {
    if (bytes[index + 1] === LF) return index + 2
    if (bytes[index + 1] === CR && bytes[index + 2] === LF) return index + 3
  }
  return -1
}

export function readHead(bytes: Buffer): SipHead {
  const plain = readPlainHead(bytes)
  if (!plain) return readAnyHead(bytes)
  const { startLine, headers, bodyOffset } = plain
  return { startLine, headers, encoding: 'utf8', bodyOffset, fault: undefined }
}

function readAnyHead(bytes: Buffer): SipHead {
  let start = 0
  while (bytes[start] === CR || bytes[start] === LF) start++
  const end = endOfHead(bytes, start)
  const bodyOffset = end < 0 ? bytes.length : end
  const head = bytes.subarray(start, bodyOffset)
  const encoding = isUtf8(head) ? 'utf8' : 'latin1'
  const [startLine = '', ...lines] = unfold(head.toString(encoding))

  const headers = new Map<string, string[]>()
  let fault = end < 0 ? 'no empty line ends the headers' : undefined
  if (lines.length > SIP_LIMITS.headers) fault = `there are over ${SIP_LIMITS.headers} headers`
  for (const line of lines.slice(0, SIP_LIMITS.headers)) {
    const colon = line.indexOf(':')
    const name = line.slice(0, Math.max(colon, 0)).trimEnd()
    if (!TOKEN.test(name) || line.includes('\r')) fault ??= `${quote(line)} is not a header`
    else if (line.length > SIP_LIMITS.headerLength) {
      fault ??= `header ${quote(name)} is over ${SIP_LIMITS.headerLength} characters`
    } else addHeader(headers, name, line.slice(colon + 1).trim())
  }
  return { startLine, headers, encoding, bodyOffset, fault }
}

/** The declared size of the body, if there is one. */
export function contentLength(headers: SipHeaders): number | undefined {
  const values = headers.get('content-length')
  if (!values) return undefined
  const length = Number(values[0])
  if (values.every((value) => /^\d{1,15}$/.test(value) && Number(value) === length)) return length
  throw malformed('Content-Length is not one whole number')
}

export function topVia(headers: SipHeaders): Via | undefined {
  const line = firstHeader(headers, 'via') ?? ''
  return parseVia(line.includes(',') ? (splitOutsideQuotes(line, ',')[0] ?? '') : line)
}

export function completeMessage(head: SipHead, bytes: Buffer): SipMessage {
  const { startLine, headers, encoding, bodyOffset } = head
  const start = readStartLine(startLine)
  if (head.fault) throw malformed(head.fault)
  const via = topVia(headers)
  if (!via) throw malformed('the Via header is missing or unreadable')
  if (!parseNameAddress(only(headers, 'from', 'From')))
    throw malformed('the From header is unreadable')
  // Only repeated in the reply. Refusing an odd one would let its caller past a proxy unscreened.
  only(headers, 'to', 'To')
  const callId = only(headers, 'call-id', 'Call-ID')
  const sequence = /^(\d+)\s+(\S+)$/.exec(only(headers, 'cseq', 'CSeq'))
  if (!sequence || Number(sequence[1]) >= 2 ** 32)
    throw malformed('CSeq is not a number and a method')
  if (start.kind === 'request' && sequence[2] !== start.method) {
    throw malformed('the method in CSeq differs from the one in the request line')
  }
  const size = bodyOffset + (contentLength(headers) ?? bytes.length - bodyOffset)
  if (size > bytes.length) throw malformed('the body is shorter than Content-Length')
  const body = size === bodyOffset ? NO_BODY : bytes.subarray(bodyOffset, size)
  if (start.kind === 'response') return { ...start, headers, via, callId, body, size, encoding }
  const { kind, method, uri } = start
  return { kind, method, uri, headers, via, callId, body, size, encoding }
}

type StartLine =
  Pick<SipRequest, 'kind' | 'method' | 'uri'> | Pick<SipResponse, 'kind' | 'status' | 'reason'>

function readStartLine(line: string): StartLine {
  if (USUAL_REQUEST_LINE.test(line)) {
    const space = line.indexOf(' ')
    const method = line.startsWith('INVITE ') ? 'INVITE' : line.slice(0, space)
    return { kind: 'request', method, uri: line.slice(space + 1, -' SIP/2.0'.length) }
  }
  const [, status, reason = ''] = /^SIP\/2\.0 ([1-6]\d\d)(?: (.*))?$/is.exec(line) ?? []
  if (status) return { kind: 'response', status: Number(status), reason }
  const [, method = '', uri, version] =
    /^(\S+) ([a-z][a-z\d+.-]*:[^\s<>\p{Cc}]+) SIP\/(\d+\.\d+)$/iu.exec(line) ?? []
  if (uri === undefined || !TOKEN.test(method)) {
    throw malformed(`${quote(line)} is not a request line`)
  }
  if (version !== '2.0') throw new VouchlineError('unsupported-version', 'only SIP/2.0 is spoken')
  return { kind: 'request', method, uri }
}

/** RFC 3261 §7.3.1: a line that starts with a space or tab continues the one before. */
function unfold(text: string): string[] {
  const lines: string[] = []
  for (const raw of text.split('\n')) {
    const line = raw.endsWith('\r') ? raw.slice(0, -1) : raw
    const isFolded = (line[0] === ' ' || line[0] === '\t') && lines.length > 1
    if (isFolded) lines[lines.length - 1] += ` ${line.trim()}`
    else if (line !== '') lines.push(line)
  }
  return lines
}

function only(headers: SipHeaders, name: string, shown: string): string {
  const values = headers.get(name)
  if (!values?.[0]) throw malformed(`the ${shown} header is missing`)
  if (values.length > 1) throw malformed(`there is more than one ${shown} header`)
  return values[0]
}

function malformed(why: string): VouchlineError {
  return new VouchlineError('invalid-sip', why)
}
