import '../../runtime/polyfill.js'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { noise } from '@chainsafe/libp2p-noise'
import type { Connection, Libp2p } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { yamux } from '@libp2p/yamux'
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
import type { HostPort } from '../../../protocol/ip.js'
import { LINK_PROTOCOL } from '../../../protocol/peer-messages.js'
import type { Metrics } from '../../runtime/metrics.js'
import type { NodeKeys } from '../../setup/keys.js'
import { formatMultiaddr, readMultiaddr } from './addresses.js'
import { Link } from './link.js'

/** The most links that the settings allow, and room for connections that are yet to say hello. */
const MOST_CONNECTIONS = 768
const DIAL_TIMEOUT_MS = 8000

export interface TransportOptions {
  keys: NodeKeys
  listen: HostPort
  metrics: Metrics
  /** A connection that `isAdmitted` does not know by then is closed. */
  admitWithinMs: number
  isAdmitted(link: Link): boolean
  onLink(link: Link): void
}

/** libp2p over TCP with Noise and yamux, cut down to one link for each connection. */
export class Transport {
  readonly #links = new WeakMap<Connection, Link>()
  readonly #dialled = new WeakSet<Connection>()
  readonly #aborts = new Set<() => void>()

  private constructor(
    readonly libp2p: Libp2p,
    private readonly options: TransportOptions,
  ) {}

  static async start(options: TransportOptions): Promise<Transport> {
    const libp2p = await createLibp2p({
      start: false,
      privateKey: options.keys.peer,
      addresses: { listen: [formatMultiaddr(options.listen)] },
      transports: [tcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux({ maxInboundStreams: 40 })],
      // Links are probed instead. Once the wall clock has been set back, this monitor's timeout
      // is not a number, and it aborts every connection from then on.
      connectionMonitor: { enabled: false },
      connectionManager: {
        maxConnections: MOST_CONNECTIONS,
        maxIncomingPendingConnections: 128,
        // Per host and second. The default of 5 would stall a federation behind one address.
        inboundConnectionThreshold: 100,
      },
    })
    const transport = new Transport(libp2p, options)
    libp2p.addEventListener('connection:open', ({ detail }) => transport.#watch(detail))
    await libp2p.handle(
      LINK_PROTOCOL,
      (stream, connection) => {
        if (connection.direction === 'inbound' && !transport.#links.has(connection)) {
          options.onLink(
            transport.#register(new Link(stream, connection, options.metrics), connection),
          )
        } else connection.abort(new Error('second link'))
      },
      { maxInboundStreams: 1 },
    )
    await libp2p.start()
    return transport
  }

  /** With a wildcard host, one for each interface. */
  get listening(): HostPort[] {
    return this.libp2p.getMultiaddrs().flatMap((each) => readMultiaddr(each.toString()) ?? [])
  }

  async dial(addresses: readonly HostPort[], peerId: string | undefined): Promise<Link> {
    const limit = new AbortController()
    const abort = (): void => limit.abort(new Error('no answer'))
    const timer = setTimeout(abort, DIAL_TIMEOUT_MS)
    this.#aborts.add(abort)
    let connection: Connection | undefined
    try {
      const targets = addresses.map((address) => multiaddr(formatMultiaddr(address, peerId)))
      connection = await this.#newConnection(targets, limit.signal)
      const stream = await connection.newStream(LINK_PROTOCOL, { signal: limit.signal })
      return this.#register(new Link(stream, connection, this.options.metrics), connection)
    } catch (error) {
      connection?.abort(new Error('no link'))
      throw error
    } finally {
      clearTimeout(timer)
      this.#aborts.delete(abort)
    }
  }

  async stop(): Promise<void> {
    for (const abort of this.#aborts) abort()
    for (const connection of this.libp2p.getConnections()) {
      this.#links.get(connection)?.abort()
      connection.abort(new Error('stopping'))
    }
    await this.libp2p.stop()
  }

  /** Never a shared one: a node closes a connection on which a second link is opened. */
  async #newConnection(targets: Multiaddr[], signal: AbortSignal): Promise<Connection> {
    let connection = await this.libp2p.dial(targets, { signal, force: true })
    // libp2p merges dials that overlap, even forced ones.
    while (this.#dialled.has(connection)) {
      // So that the finished dial has left its queue, and is not joined again.
      await nextTurn()
      connection = await this.libp2p.dial(targets, { signal, force: true })
    }
    this.#dialled.add(connection)
    return connection
  }

  #register(link: Link, connection: Connection): Link {
    this.#links.set(connection, link)
    return link
  }

  #watch(connection: Connection): void {
    const timer = setTimeout(() => {
      const link = this.#links.get(connection)
      if (connection.status !== 'open' || (link && this.options.isAdmitted(link))) return
      this.options.metrics.dropped.inc({ door: 'peer', reason: 'not-admitted' })
      connection.abort(new Error('not admitted'))
    }, this.options.admitWithinMs).unref()
    connection.addEventListener('close', () => clearTimeout(timer))
  }
}
