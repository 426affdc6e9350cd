import { createSocket, type Socket } from 'node:dgram'
import { once } from 'node:events'
import { isIPv6 } from 'node:net'
import { codeOf } from '../../../protocol/errors.js'
import { type HostPort, inNetwork, parseIp } from '../../../protocol/ip.js'
import type { Settings } from '../../setup/settings.js'
import { LOWEST_MEDIA_PORT, type PortRange } from '../../stages/audio-settings.js'

const MOST_TRIES = 64
const NEVER_A_PHONE = ['unspecified', 'multicast', 'broadcast']

/** Gives out UDP sockets for audio, and says where they may send. */
export class MediaPorts {
  readonly #inUse = new Set<number>()
  #turn = 0

  constructor(
    private readonly listenHost: string,
    readonly announcedHost: string,
    private readonly doorPorts: readonly number[],
    private readonly settings: Settings,
  ) {}

  /** On an even port, since some phones round an odd one down (RFC 3550 §11). */
  async open(): Promise<Socket | undefined> {
    const range = this.settings.challenge.mediaPorts
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const wanted = range ? this.#nextIn(range) : 0
      if (wanted === undefined) return undefined
      const socket = this.#create()
      try {
        const bound = once(socket, 'listening')
        socket.bind(wanted, this.listenHost)
        await bound
      } catch (error) {
        socket.close()
        if (codeOf(error) === 'EADDRINUSE') continue
        return undefined
      }
      const { port } = socket.address()
      if (port % 2 === 0) {
        this.#inUse.add(port)
        return socket.once('close', () => this.#inUse.delete(port))
      }
      socket.close()
    }
    return undefined
  }

  /** A caller writes this address, and must not be able to aim the node's packets by it. */
  permits({ host, port }: HostPort): boolean {
    const { challenge, sip } = this.settings
    const ip = parseIp(host)
    if (!ip || port < LOWEST_MEDIA_PORT || NEVER_A_PHONE.includes(ip.range())) return false
    if (
      ip.kind() === 'ipv6'
        ? !isIPv6(this.listenHost)
        : isIPv6(this.listenHost) && this.listenHost !== '::'
    )
      return false
    if (this.isOwn({ host, port })) return false
    return (challenge.mediaAddresses ?? sip.proxies).some((network) => inNetwork(ip, network))
  }

  isOwn({ host, port }: HostPort): boolean {
    const ip = parseIp(host)
    const isEverywhere = parseIp(this.listenHost)?.range() === 'unspecified'
    const isHere =
      [this.listenHost, this.announcedHost].includes(ip?.toString() ?? host) ||
      (isEverywhere && ip?.range() === 'loopback')
    return isHere && (this.doorPorts.includes(port) || this.#inUse.has(port))
  }

  /** In turn, so that stragglers of one call do not land in the next. */
  #nextIn({ first, last }: PortRange): number | undefined {
    const lowest = first + (first % 2)
    const count = Math.floor((last - lowest) / 2) + 1
    for (let step = 0; step < count; step++) {
      const port = lowest + 2 * (this.#turn++ % count)
      if (!this.#inUse.has(port)) return port
    }
    return undefined
  }

  #create(): Socket {
    const family = isIPv6(this.listenHost) ? 6 : 4
    return createSocket({
      type: `udp${family}`,
      // Only IP addresses are ever given, and the default would spend a turn on each packet.
      lookup: (host, _options, done) =>
        done(null, family === 6 && !host.includes(':') ? `::ffff:${host}` : host, family),
    })
  }
}
