import type { RemoteInfo, Socket } from 'node:dgram'
import { parseIp } from '../../../protocol/ip.js'
import type { Environment } from '../../runtime/environment.js'
import { type CodecName, decode, encode } from './g711.js'
import type { MediaPorts } from './ports.js'
import { FRAME_SAMPLES, formatRtp, parseRtp, type RtpPacket } from './rtp.js'
import { type AudioStream, answerTo, firstOffer, formatSdp, parseSdp } from './sdp.js'

export type PacketKind = CodecName | 'event'

/** A fifth of a second of audio. */
const MOST_PAYLOAD_BYTES = 1600

/** The audio of one leg: its socket, what was agreed for it, and the stream that it sends. */
export class Channel {
  onPacket: ((packet: RtpPacket, kind: PacketKind) => void) | undefined
  /** By `performance.now()`. */
  lastHeardMs: number | undefined
  #own: AudioStream
  #far: AudioStream | undefined
  #source: { address: string; port: number } | undefined
  readonly #sent: { ssrc: number; sequence: number; timestamp: number }
  /** What is added to the numbers of a relayed stream, so that they continue this channel's own. */
  #shift: { ssrc: number; sequence: number; timestamp: number } | undefined
  #isStarting = true
  #version = 0
  #described = ''
  #isClosed = false

  private constructor(
    private readonly socket: Socket,
    private readonly ports: MediaPorts,
    env: Environment,
    preferred: CodecName | undefined,
  ) {
    const seed = env.random(10)
    const [ssrc, timestamp] = [seed.readUInt32BE(0), seed.readUInt32BE(4)]
    this.#sent = { ssrc, timestamp, sequence: seed.readUInt16BE(8) }
    this.#own = firstOffer({ host: ports.announcedHost, port: socket.address().port }, preferred)
    socket.on('error', (err) => env.log.debug({ err }, 'RTP socket error'))
    socket.on('message', (bytes, from) => this.#receive(bytes, from))
  }

  /** Undefined where no port is free. */
  static async open(
    ports: MediaPorts,
    env: Environment,
    preferred?: CodecName,
  ): Promise<Channel | undefined> {
    const socket = await ports.open()
    return socket && new Channel(socket, ports, env, preferred)
  }

  get codec(): CodecName | undefined {
    return this.#far?.codecs[0].name
  }

  get carriesKeys(): boolean {
    return this.#far?.eventType !== undefined
  }

  get isOnHold(): boolean {
    return this.#far?.flow !== 'sendrecv'
  }

  /** Takes the far end's description. Gives why not, and changes nothing, if it cannot be used. */
  agree(sdp: string, role: 'offer' | 'answer'): string | undefined {
    const far = parseSdp(sdp)
    if (!far) return 'it has no PCMU or PCMA over plain RTP'
    const host = parseIp(far.host)
    // The old way to hold a call (RFC 3264 §8.4).
    if (host?.range() === 'unspecified') far.flow = 'inactive'
    else if (!host || !this.ports.permits(far))
      return 'its audio address is not permitted by challenge.mediaAddresses'
    this.#far = { ...far, host: host.toString() }
    this.#source = undefined
    if (role === 'offer') this.#own = answerTo(far, { host: this.#own.host, port: this.#own.port })
    return undefined
  }

  describe(role: 'offer' | 'answer'): string {
    if (role === 'offer') this.#own = { ...this.#own, flow: 'sendrecv' }
    const content = JSON.stringify(this.#own)
    if (content !== this.#described) this.#version++
    this.#described = content
    return formatSdp(this.#own, this.#sent.ssrc, this.#version)
  }

  play(frame: Int16Array): void {
    const codec = this.#far?.codecs[0]
    if (!codec) return
    const sent = this.#sent
    const marker = this.#isStarting || this.#shift !== undefined
    this.#shift = undefined
    this.#isStarting = false
    sent.sequence = (sent.sequence + 1) & 0xffff
    sent.timestamp = (sent.timestamp + FRAME_SAMPLES) >>> 0
    this.#send({ ...sent, marker, type: codec.type, payload: encode(codec.name, frame) })
  }

  /** Gaps and disorder are kept, for the far end's jitter buffer to deal with. */
  relay(packet: RtpPacket, kind: PacketKind): void {
    const codec = this.#far?.codecs[0]
    const type = kind === 'event' ? this.#far?.eventType : codec?.type
    if (!codec || type === undefined) return
    const sent = this.#sent
    const marker = packet.marker || this.#shift?.ssrc !== packet.ssrc
    if (this.#shift?.ssrc !== packet.ssrc) {
      const sequence = sent.sequence + 1 - packet.sequence
      const timestamp = sent.timestamp + FRAME_SAMPLES - packet.timestamp
      this.#shift = { ssrc: packet.ssrc, sequence, timestamp }
    }
    sent.sequence = (packet.sequence + this.#shift.sequence) & 0xffff
    sent.timestamp = (packet.timestamp + this.#shift.timestamp) >>> 0
    const isAsIs = kind === 'event' || kind === codec.name
    const payload = isAsIs ? packet.payload : encode(codec.name, decode(kind, packet.payload))
    this.#send({ ...sent, marker, type, payload })
  }

  close(): void {
    if (!this.#isClosed) this.socket.close()
    this.#isClosed = true
  }

  #send(packet: RtpPacket): void {
    const far = this.#far
    if (this.#isClosed || !far || far.flow === 'sendonly' || far.flow === 'inactive') return
    this.socket.send(formatRtp(packet), far.port, far.host)
  }

  #receive(bytes: Buffer, from: RemoteInfo): void {
    const packet = parseRtp(bytes)
    if (!packet || packet.payload.length > MOST_PAYLOAD_BYTES) return
    const kind = kindIn(this.#own, packet.type) ?? kindIn(this.#far, packet.type)
    if (!kind || !this.#isFarEnd(from)) return
    this.lastHeardMs = performance.now()
    this.onPacket?.(packet, kind)
  }

  /** Some gateways send from another port than they listen on. The first such port is kept to. */
  #isFarEnd({ address, port }: RemoteInfo): boolean {
    const [far, source] = [this.#far, this.#source]
    if (source?.port === port && source.address === address) return true
    const ip = parseIp(address)
    if (!far || !ip || (source && port !== far.port)) return false
    const isBothLoopback = ip.range() === 'loopback' && parseIp(far.host)?.range() === 'loopback'
    if (ip.toString() !== far.host && (source || !isBothLoopback)) return false
    this.#source = { address, port }
    return true
  }
}

function kindIn(stream: AudioStream | undefined, type: number): PacketKind | undefined {
  if (stream?.eventType === type) return 'event'
  return stream?.codecs.find((codec) => codec.type === type)?.name
}
