// A SIP phone with audio that shares no code with the product, so the two cannot be wrong together.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { FRAME, sumIn } from './hearing.js'
import { pause } from './pause.js'

const require = createRequire(import.meta.url)
const { RtpHeader, RtpPacket } = require('werift-rtp')
const { alaw, mulaw } = require('alawmulaw')
const LAWS = { 0: mulaw, 8: alaw }

export async function until<T>(read: () => T, what: string, everyMs = 20) {
  for (const endMs = Date.now() + 50_000; Date.now() < endMs; await pause(everyMs)) {
    const value = read()
    if (value) return value
  }
  throw new Error(`waited in vain for ${what}`)
}

function read(text: string, port: number) {
  const header = (name: string) => new RegExp(`^${name}: (.*)\r$`, 'm').exec(text)?.[1]
  const [first, uri] = text.split(' ', 2)
  const status = first === 'SIP/2.0' ? Number(uri) : undefined
  const [sequence, method] = header('CSeq').split(' ')
  const body = text.slice(text.indexOf('\r\n\r\n') + 4)
  return {
    text,
    header,
    uri,
    status,
    method,
    sequence: Number(sequence),
    body,
    port,
    isTaken: false,
  }
}
export type Message = ReturnType<typeof read>

export const uriIn = (header: string) => /<([^>]*)>/.exec(header)[1]
export const audioPortIn = ({ body }: Message) => Number(/^m=audio (\d+)/m.exec(body)[1])

/** One end of an RTP session. It sends silence unless it is given something to say. */
export class Media {
  readonly socket = createSocket({ type: 'udp4', lookup: (host, _, done) => done(null, host, 4) })
  readonly #unread: Buffer[] = []
  readonly #packets: { type: number; sequence: number; timestamp: number; payload: Buffer }[] = []
  #frames: Int16Array[] = []
  #speech: Int16Array = new Int16Array()
  #sent = { sequenceNumber: 65_500, timestamp: 2 ** 32 - 8000, ssrc: 7 }
  #timer: NodeJS.Timeout | undefined
  readonly #header = new RtpHeader()
  #farPort = 0
  #isClosed = false

  constructor(
    readonly type = 0,
    readonly eventType = 96,
  ) {
    this.socket.on('message', (bytes) => this.#unread.push(bytes))
  }

  /** Read only when asked for, since a benchmark runs hundreds of phones in one process. */
  get packets() {
    this.#read()
    return this.#packets
  }

  #read() {
    for (const bytes of this.#unread.splice(0)) {
      const { header, payload } = RtpPacket.deSerialize(bytes)
      const { payloadType: type, sequenceNumber: sequence, timestamp } = header
      this.#packets.push({ type, sequence, timestamp, payload })
      if (LAWS[type]) this.#frames.push(LAWS[type].decode(payload))
    }
  }

  async open(host = '127.0.0.1') {
    const bound = once(this.socket, 'listening')
    this.socket.bind(0, host)
    await bound
    return this
  }

  sdp({ host = '127.0.0.1', types = `${this.type} ${this.eventType}`, more = [] } = {}) {
    const session = ['v=0', `o=- 1 1 IN IP4 ${host}`, 's=-', `c=IN IP4 ${host}`, 't=0 0']
    const events = `a=rtpmap:${this.eventType} telephone-event/8000`
    const audio = `m=audio ${this.socket.address().port} RTP/AVP ${types}`
    return [...session, audio, events, ...more, ''].join('\r\n')
  }

  start(farPort: number) {
    this.#farPort = farPort
    if (this.#timer) return
    let dueMs = performance.now()
    const silence = LAWS[this.type].encode(new Int16Array(FRAME))
    this.#timer = setInterval(() => {
      for (; dueMs <= performance.now(); dueMs += 20) {
        const frame = this.#speech.subarray(0, FRAME)
        this.#speech = this.#speech.subarray(FRAME)
        this.#sent.timestamp = (this.#sent.timestamp + FRAME) >>> 0
        this.#send(this.type, frame.length === FRAME ? LAWS[this.type].encode(frame) : silence)
      }
    }, 20)
  }

  say(...sounds: Int16Array[]) {
    this.#speech = joined(sounds)
  }

  /** RFC 4733: a start, and an end that is sent three times. */
  async press(keys: string | number) {
    for (const key of `${keys}`) {
      const event = '0123456789*#'.indexOf(key)
      this.#sent.timestamp = (this.#sent.timestamp + 1) >>> 0
      for (const flags of [0x0a, 0x8a, 0x8a, 0x8a])
        this.#send(this.eventType, [event, flags, 3, 32])
      await sleep(40)
    }
  }

  heard() {
    this.#read()
    this.#frames = [joined(this.#frames)]
    return this.#frames[0]
  }

  #sumEnd = 0

  /** Waits for the next sum, and works it out from the audio. */
  async sum(from = this.#sumEnd, everyMs = 250) {
    const asked = await until(() => sumIn(this.heard(), from), 'a sum', everyMs)
    this.#sumEnd = asked.end
    return asked.sum
  }

  close() {
    clearInterval(this.#timer)
    if (!this.#isClosed) this.socket.close()
    this.#isClosed = true
  }

  #send(payloadType: number, payload: ArrayLike<number>) {
    this.#sent.sequenceNumber = (this.#sent.sequenceNumber + 1) & 0xffff
    const packet = new RtpPacket(
      Object.assign(this.#header, this.#sent, { payloadType }),
      Buffer.from(payload),
    )
    if (!this.#isClosed) this.socket.send(packet.serialize(), this.#farPort, '127.0.0.1')
  }
}

function joined(parts: Int16Array[]) {
  const all = new Int16Array(parts.reduce((sum, { length }) => sum + length, 0))
  parts.reduce((at, part) => {
    all.set(part, at)
    return at + part.length
  }, 0)
  return all
}

export interface Fields {
  uri: string
  from: string
  to: string
  callId: string
  sequence: number
  branch?: string
  headers?: string[]
  body?: string
  type?: string
}

let serial = 0

/** A SIP socket on loopback. It retransmits nothing by itself, so that tests can. */
export class Phone {
  readonly inbox: Message[] = []
  readonly #udp = createSocket({ type: 'udp4', recvBufferSize: 2 ** 21 })
  readonly #connections = new Map<number, ReturnType<typeof connect>>()
  readonly #media: Media[] = []

  constructor(readonly transport: 'UDP' | 'TCP' = 'UDP') {
    this.#udp.on('message', (bytes, { port }) => this.inbox.push(read(`${bytes}`, port)))
  }

  async open() {
    await once(this.#udp.bind(0, '127.0.0.1'), 'listening')
    return this
  }

  get address() {
    return `127.0.0.1:${this.#udp.address().port}`
  }

  async media(type?: number, eventType?: number, host?: string) {
    const media = await new Media(type, eventType).open(host)
    this.#media.push(media)
    return media
  }

  /** Gives a function that sends the same bytes again. */
  request(method: string, port: number, fields: Fields) {
    const { uri, from, to, callId, sequence, branch = `z9hG4bK${++serial}` } = fields
    const lines = [
      `${method} ${uri} SIP/2.0`,
      `Via: SIP/2.0/${this.transport} ${this.address};branch=${branch}`,
      ...[`From: ${from}`, `To: ${to}`, `Call-ID: ${callId}`, `CSeq: ${sequence} ${method}`],
    ]
    return this.#send(lines, port, fields)
  }

  reply(request: Message, status: number, content: Partial<Fields> & { tag?: string } = {}) {
    const copied = ['Via', 'From', 'Call-ID', 'CSeq'].map(
      (name) => `${name}: ${request.header(name)}`,
    )
    const tag = request.header('To').includes('tag=') ? '' : `;tag=${content.tag ?? 'callee'}`
    const lines = [`SIP/2.0 ${status} Test`, ...copied, `To: ${request.header('To')}${tag}`]
    return this.#send(lines, request.port, content)
  }

  /** The next message of this kind that no other wait has taken. */
  async next(kind: string, matches: (message: Message) => boolean = () => true) {
    const isOfKind = ({ status, method }: Message) => kind === (status ? `${method} reply` : method)
    const take = () => {
      const message = this.inbox.find((each) => !each.isTaken && isOfKind(each) && matches(each))
      return message && Object.assign(message, { isTaken: true })
    }
    return until(take, kind)
  }

  close() {
    for (const media of this.#media) media.close()
    for (const connection of this.#connections.values()) connection.destroy()
    this.#udp.close()
  }

  #send(lines: string[], port: number, { headers = [], body = '', type }: Partial<Fields>) {
    const typed = body ? [`Content-Type: ${type ?? 'application/sdp'}`] : []
    const all = [...lines, ...headers, `Contact: <sip:phone@${this.address}>`, ...typed]
    const text = `${all.join('\r\n')}\r\nContent-Length: ${body.length}\r\n\r\n${body}`
    const send = () =>
      this.transport === 'UDP'
        ? this.#udp.send(text, port, '127.0.0.1')
        : void this.#connection(port).write(text)
    send()
    return send
  }

  #connection(port: number) {
    if (!this.#connections.has(port)) {
      let held = ''
      const connection = connect(port, '127.0.0.1').on('error', () => undefined)
      this.#connections.set(port, connection)
      connection.on('data', (chunk) => {
        for (held += chunk; ; ) {
          const [head, length] = /^[\s\S]*?Content-Length: (\d+)\r\n\r\n/.exec(held) ?? []
          if (!head || held.length < head.length + Number(length)) return
          this.inbox.push(read(held.slice(0, head.length + Number(length)), port))
          held = held.slice(head.length + Number(length))
        }
      })
    }
    return this.#connections.get(port)
  }
}
