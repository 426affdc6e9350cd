import {
  createSocket,
  type RemoteInfo,
  type SocketOptions,
  type Socket as UdpSocket,
} from 'node:dgram'
import { lookup } from 'node:dns'
import { once } from 'node:events'
import { createServer, isIP, isIPv6, type Server, type Socket } from 'node:net'
import { codeOf, type VouchlineError } from '../../protocol/errors.js'
import { type HostPort, inNetwork, type Network, parseIp } from '../../protocol/ip.js'
import { SipFramer } from '../../protocol/sip/framer.js'
import { readHead, type SipHead } from '../../protocol/sip/message.js'
import { MINUTE_MS, SECOND_MS } from '../../protocol/time.js'
import { ConnectionLimit } from '../runtime/connection-limit.js'
import type { Environment } from '../runtime/environment.js'
import type { Backlog, LoadGauge } from '../runtime/load-gauge.js'
import { UdpBacklog } from './udp-backlog.js'
import { UdpBursts } from './udp-bursts.js'

export const TCP_LIMITS = {
  connections: 512,
  /** For one message to arrive in full. */
  messageMs: 10 * SECOND_MS,
  idleMs: 10 * MINUTE_MS,
  unsentBytes: 1024 * 1024,
} as const
const UDP_BUFFER_BYTES = 4 * 1024 * 1024
const PORT_TRIES = 20
const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

/** Who sent a message, and the way back. */
export interface Sender extends HostPort {
  isReliable: boolean
  /** Where its messages wait, if that is measured. */
  backlog?: Backlog | undefined
  /** Its connection has closed. */
  isGone?(): boolean
  /** `port` is for UDP. Over TCP a reply goes down the same connection. */
  send(bytes: Buffer, port: number): void
}

export interface Receiver {
  /** Gives true for a message that it has dealt with as bytes. */
  takesUnread?(bytes: Buffer): boolean
  message(head: SipHead, bytes: Buffer, sender: Sender): void
  /** A message whose end could not be found. */
  broken(head: SipHead, error: VouchlineError, sender: Sender): void
  dropped(reason: string): void
}

/** Node's own takes a turn of the event loop for each datagram, even to an IP address. */
const quickLookup: SocketOptions['lookup'] = (host, family, found) => {
  const version = isIP(host)
  if (version === 0) lookup(host, family, found)
  else found(null, host, version)
}

class UdpSender implements Sender {
  readonly isReliable = false

  /** `written` is its host as the socket writes it. */
  constructor(
    readonly host: string,
    readonly port: number,
    private readonly written: string,
    private readonly bursts: UdpBursts,
    readonly backlog: Backlog | undefined,
  ) {}

  send(bytes: Buffer, port: number): void {
    this.bursts.send(bytes, port, this.written)
  }
}

/** One address, on UDP and TCP, that hears only the configured proxies. */
export class SipTransport {
  readonly #sockets = new Set<Socket>()
  /** Nearly all messages come from the same address as the one before. */
  #last: { address: string; among: readonly Network[]; proxy: string | undefined } | undefined
  readonly #bursts: UdpBursts
  #isClosed = false

  private constructor(
    readonly address: HostPort,
    private readonly udp: UdpSocket,
    private readonly tcp: Server,
    private readonly proxies: () => readonly Network[],
    private readonly env: Environment,
  ) {
    this.#bursts = new UdpBursts(udp)
  }

  static async listen(
    listen: HostPort,
    proxies: () => readonly Network[],
    env: Environment,
  ): Promise<SipTransport> {
    for (let tries = 1; ; tries++) {
      const udp = createSocket({ type: isIPv6(listen.host) ? 'udp6' : 'udp4', lookup: quickLookup })
      const tcp = createServer({ noDelay: true, allowHalfOpen: true })
      try {
        const bound = once(udp, 'listening')
        udp.bind(listen.port, listen.host)
        await bound
        const { port } = udp.address()
        await once(tcp.listen(port, listen.host), 'listening')
        return new SipTransport({ host: listen.host, port }, udp, tcp, proxies, env)
      } catch (error) {
        udp.close()
        // A port that is free on UDP may be taken on TCP.
        if (listen.port !== 0 || codeOf(error) !== 'EADDRINUSE' || tries === PORT_TRIES) throw error
      }
    }
  }

  serve(receiver: Receiver, gauge?: LoadGauge): void {
    const { udp, tcp, env } = this
    for (const server of [udp, tcp]) {
      server.on('error', (error) => env.log.warn({ err: error }, 'SIP socket error'))
    }
    try {
      udp.setRecvBufferSize(UDP_BUFFER_BYTES)
    } catch {
      // Some systems refuse a large buffer instead of capping it. The default one serves too.
    }
    const backlog =
      gauge &&
      new UdpBacklog(gauge, udp.getRecvBufferSize(), env.random, (probe) => this.#sendToSelf(probe))
    this.#bursts.listen((burst) => {
      const read: { head: SipHead; bytes: Buffer; sender: Sender }[] = []
      for (const { bytes, from } of burst) {
        if (backlog?.take(bytes)) continue
        const sender = this.#senderOf(from, receiver, backlog)
        if (!sender || receiver.takesUnread?.(bytes)) continue
        // Line ends alone are a keep-alive.
        if (bytes.length > 4 || bytes.toString().trim() !== '')
          read.push({ head: readHead(bytes), bytes, sender })
      }
      for (const { head, bytes, sender } of read) receiver.message(head, bytes, sender)
    })
    const limit = new ConnectionLimit(TCP_LIMITS.connections, () => receiver.dropped('connections'))
    tcp.on('connection', (socket) => this.#accept(socket, receiver, limit, gauge))
  }

  /** A way to an address over UDP. */
  toward({ host, port }: HostPort): Sender {
    const written = isIPv6(this.address.host) && !isIPv6(host) ? `::ffff:${host}` : host
    return new UdpSender(host, port, written, this.#bursts, undefined)
  }

  /** Undefined unless it is a proxy that can be answered. */
  #senderOf(
    { address, port }: RemoteInfo,
    receiver: Receiver,
    backlog: Backlog | undefined,
  ): Sender | undefined {
    const host = this.#proxyAt(address, receiver)
    return host && port !== 0
      ? new UdpSender(host, port, address, this.#bursts, backlog)
      : undefined
  }

  async close(): Promise<void> {
    this.#isClosed = true
    this.#bursts.close()
    for (const socket of this.#sockets) socket.destroy()
    await Promise.all([once(this.udp.close(), 'close'), once(this.tcp.close(), 'close')])
  }

  #sendToSelf(bytes: Buffer): void {
    if (this.#isClosed) return
    const { host, port } = this.address
    // Where a firewall refuses it, the wait goes unmeasured, which is not worth a line each time.
    this.udp.send(bytes, port, LOOPBACK_OF[host] ?? host, () => undefined)
  }

  #accept(socket: Socket, receiver: Receiver, limit: ConnectionLimit, gauge?: LoadGauge): void {
    socket.on('error', () => socket.destroy())
    const host = this.#proxyAt(socket.remoteAddress ?? '', receiver)
    if (!host) {
      socket.destroy()
      return
    }
    const send = (bytes: Buffer): void => {
      if (socket.writableLength > TCP_LIMITS.unsentBytes) socket.destroy()
      else if (socket.writable) socket.write(bytes)
    }
    const isGone = (): boolean => !socket.writable
    const port = socket.remotePort ?? 0
    const sender = { host, port, isReliable: true, backlog: gauge?.streams, isGone, send }
    const seat = limit.admit(socket)
    const framer = new SipFramer()
    let timer: NodeJS.Timeout | undefined
    let isOver = false
    const closeSoon = (): void => {
      timer ??= setTimeout(() => socket.destroy(), TCP_LIMITS.messageMs).unref()
    }
    // Replies to the requests that came before the end may still be on their way.
    const windDown = (): void => {
      isOver = true
      setTimeout(() => socket.destroySoon(), SECOND_MS).unref()
    }
    this.#sockets.add(socket)
    socket.setTimeout(TCP_LIMITS.idleMs, () => socket.destroy())
    socket.on('end', windDown)
    socket.on('close', () => {
      clearTimeout(timer)
      this.#sockets.delete(socket)
      if (framer.isMidMessage) receiver.dropped('incomplete')
    })
    socket.on('data', (chunk) => {
      if (isOver) return
      // The answers that need no waiting leave in one write.
      socket.cork()
      for (const frame of framer.push(chunk)) {
        gauge?.tickStream()
        limit.noteUse(seat)
        clearTimeout(timer)
        timer = undefined
        if (frame.kind === 'ping') send(Buffer.from('\r\n'))
        else if (frame.kind === 'message') {
          if (!receiver.takesUnread?.(frame.bytes))
            receiver.message(frame.head, frame.bytes, sender)
        } else {
          receiver.broken(frame.head, frame.error, sender)
          windDown()
        }
      }
      socket.uncork()
      if (framer.isMidMessage) closeSoon()
    })
  }

  /** The canonical form of a sender's address, if it is a configured proxy's. */
  #proxyAt(address: string, receiver: Receiver): string | undefined {
    const among = this.proxies()
    if (address !== this.#last?.address || among !== this.#last.among) {
      const ip = parseIp(address)
      const isProxy = ip && among.some((network) => inNetwork(ip, network))
      this.#last = { address, among, proxy: isProxy ? ip.toString() : undefined }
    }
    if (!this.#last.proxy) receiver.dropped('not-a-proxy')
    return this.#last.proxy
  }
}
