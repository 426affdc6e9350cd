import type { HostPort } from '../../../protocol/ip.js'
import { type CodecName, STATIC_TYPES } from './g711.js'

const MIRRORED = {
  sendrecv: 'sendrecv',
  sendonly: 'recvonly',
  recvonly: 'sendonly',
  inactive: 'inactive',
} as const
export type Flow = keyof typeof MIRRORED

export interface Codec {
  name: CodecName
  type: number
}

/** The one audio stream of a session description (RFC 8866). */
export interface AudioStream extends HostPort {
  /** The preferred one first. */
  codecs: [Codec, ...Codec[]]
  /** The payload type of telephone events. */
  eventType: number | undefined
  flow: Flow
  /** The other streams, refused, which an answer must repeat in their places (RFC 3264 §6). */
  before: string[]
  after: string[]
}

const MOST_STREAMS = 16

/** Undefined where there is no plain RTP stream of PCMU or PCMA. */
export function parseSdp(text: string): AudioStream | undefined {
  // A gateway may send the description as one part of several.
  const [session = '', ...sections] = text.split(/^(?=m=)/m, MOST_STREAMS + 1)
  const refused = sections.map((section) => {
    const [kind, , protocol, format] = wordsOfFirstLine(section).map((word) =>
      word.replace(/[^!-~]/g, ''),
    )
    return `${kind} 0 ${protocol ?? 'RTP/AVP'} ${format ?? 0}`
  })
  for (const [index, section] of sections.entries()) {
    const stream = readStream(section, session)
    if (stream)
      return { ...stream, before: refused.slice(0, index), after: refused.slice(index + 1) }
  }
  return undefined
}

function wordsOfFirstLine(section: string): string[] {
  return section.split('\n', 1).join('').trim().split(/\s+/, 64)
}

function readStream(
  section: string,
  session: string,
): Omit<AudioStream, 'before' | 'after'> | undefined {
  const [kind, portText = '', protocol = '', ...formats] = wordsOfFirstLine(section)
  const port = Number(/^\d{1,5}(?=$|\/)/.exec(portText)?.[0])
  if (kind !== 'm=audio' || !/^RTP\/AVPF?$/i.test(protocol) || !(port > 0 && port < 65536))
    return undefined
  const find = (line: RegExp): string | undefined => (line.exec(section) ?? line.exec(session))?.[1]
  const host = find(/^c=IN IP[46] ([^\s/]+)/im)
  const names = new Map(Object.entries(STATIC_TYPES).map(([name, type]) => [type, name]))
  for (const [, type, name = ''] of section.matchAll(/^a=rtpmap: ?(\d+) ([\w-]+)\/8000\b/gim))
    names.set(Number(type), name.toUpperCase())
  const types = formats
    .filter((format) => /^\d{1,3}$/.test(format))
    .map(Number)
    .filter((type) => type < 128)
  const [first, ...others] = types.flatMap((type): Codec[] => {
    const name = names.get(type)
    return name === 'PCMU' || name === 'PCMA' ? [{ name, type }] : []
  })
  if (!first || host === undefined) return undefined
  return {
    host,
    port,
    codecs: [first, ...others],
    eventType: types.find((type) => names.get(type) === 'TELEPHONE-EVENT'),
    flow: (find(/^a=(sendrecv|sendonly|recvonly|inactive)\b/m) ?? 'sendrecv') as Flow,
  }
}

export function answerTo(offer: AudioStream, own: HostPort): AudioStream {
  return { ...offer, ...own, codecs: [offer.codecs[0]], flow: MIRRORED[offer.flow] }
}

export function firstOffer(own: HostPort, preferred: CodecName = 'PCMU'): AudioStream {
  const codec = (name: CodecName): Codec => ({ name, type: STATIC_TYPES[name] })
  const other = preferred === 'PCMU' ? 'PCMA' : 'PCMU'
  const codecs: AudioStream['codecs'] = [codec(preferred), codec(other)]
  return { ...own, codecs, eventType: 101, flow: 'sendrecv', before: [], after: [] }
}

export function formatSdp(stream: AudioStream, sessionId: number, version: number): string {
  const { host, port, codecs, eventType } = stream
  const address = `IN ${host.includes(':') ? 'IP6' : 'IP4'} ${host}`
  const events = eventType === undefined ? [] : [eventType]
  return [
    'v=0',
    `o=- ${sessionId} ${version} ${address}`,
    's=-',
    `c=${address}`,
    't=0 0',
    ...stream.before,
    `m=audio ${port} RTP/AVP ${[...codecs.map(({ type }) => type), ...events].join(' ')}`,
    ...codecs.map(({ name, type }) => `a=rtpmap:${type} ${name}/8000`),
    ...events.flatMap((type) => [`a=rtpmap:${type} telephone-event/8000`, `a=fmtp:${type} 0-15`]),
    'a=ptime:20',
    `a=${stream.flow}`,
    ...stream.after,
    '',
  ].join('\r\n')
}
