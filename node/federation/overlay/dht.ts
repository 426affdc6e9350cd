import { setMaxListeners } from 'node:events'
import {
  type Connection,
  type Libp2p,
  NotFoundError,
  type PeerId,
  type PeerInfo,
  type Stream,
  type StreamHandler,
  start,
  stop,
} from '@libp2p/interface'
import { type KadDHT, type KadDHTComponents, kadDHT, passthroughMapper } from '@libp2p/kad-dht'
import { LRUCache } from 'lru-cache'
import { attempt } from '../../../protocol/errors.js'
import type { Peer, Peers } from './peers.js'

const PROTOCOL = '/vouchline/kad/1'
const MOST_RECORDS = 20_000
const MOST_STREAM_BYTES = 4096
/** Against a peer's message allowance. */
const STREAM_COST = 8
const QUERY_MS = 5000
const STRAGGLERS_MS = 25
/** The routing table is filled from the links, so the DHT need not explore by itself. */
const NEVER_MS = 2 ** 31 - 1

type Events = ReturnType<KadDHT['get']>

/** With some members that the pinned version has and its published type leaves out. */
interface Kad extends KadDHT {
  onPeerConnect(peer: PeerInfo): Promise<void>
  contentFetching: { getMany(key: Uint8Array, options: { signal: AbortSignal }): Events }
  network: { timeout: AdaptiveTimeout }
  routingTable: {
    remove(id: PeerId): Promise<void>
    pingOldContactTimeout: AdaptiveTimeout
    pingNewContactTimeout: AdaptiveTimeout
  }
}

interface AdaptiveTimeout {
  next: { push(elapsedMs: number): void }
}

/** What may be stored, under keys of the form `/namespace/name`. */
export interface DhtRules {
  namespace: string
  /** Gives a record's time, or throws for one that is bad. The latest record wins. */
  timeOf(name: string, record: string): number
}

/**
 * libp2p's Kademlia DHT, for members only. It is handed a narrow view of the node: it can reach
 * and be reached by admitted links and nothing else, dials nobody, and has a bounded store.
 */
export class Dht {
  readonly #stopping = new AbortController()

  private constructor(
    private readonly kad: Kad,
    private readonly rules: DhtRules,
    private readonly leave: () => void,
  ) {
    setMaxListeners(0, this.#stopping.signal)
  }

  static async start(libp2p: Libp2p, peers: Peers, rules: DhtRules): Promise<Dht> {
    const timeOf = (key: Uint8Array, record: Uint8Array): number =>
      rules.timeOf(text(key).slice(rules.namespace.length + 2), text(record))
    const kad = kadDHT({
      protocol: PROTOCOL,
      clientMode: false,
      peerInfoMapper: passthroughMapper,
      allowQueryWithZeroPeers: true,
      initialQuerySelfInterval: NEVER_MS,
      validators: { [rules.namespace]: async (key, record) => void timeOf(key, record) },
    })(narrowView(libp2p, peers)) as Kad
    const { network, routingTable: table } = kad
    // They learn by the wall clock, and a step back would leave them not a number for good.
    for (const { next } of [
      network.timeout,
      table.pingOldContactTimeout,
      table.pingNewContactTimeout,
    ])
      next.push = () => undefined
    await start(kad)
    const meet = (peer: Peer): void => void kad.onPeerConnect(infoOf(peer))
    const part = (peer: Peer): void => void table.remove(infoOf(peer).id).catch(() => undefined)
    peers.on('up', meet).on('down', part)
    for (const peer of peers.all()) meet(peer)
    return new Dht(kad, rules, () => peers.off('up', meet).off('down', part))
  }

  async put(name: string, record: string): Promise<void> {
    await this.#query((signal) => this.kad.put(this.#key(name), Buffer.from(record), { signal }))
  }

  /** The latest record among those that come soon after the first, so a frozen peer delays nothing. */
  get(name: string): Promise<string | undefined> {
    return new Promise((resolve) => {
      let latest: { record: string; time: number } | undefined
      const settle = (): void => resolve(latest?.record)
      const take = (value: Uint8Array): void => {
        const record = text(value)
        const time = attempt(() => this.rules.timeOf(name, record))
        if (time === undefined || (latest && latest.time >= time)) return
        if (!latest) setTimeout(settle, STRAGGLERS_MS).unref()
        latest = { record, time }
      }
      void this.#query(
        (signal) => this.kad.contentFetching.getMany(this.#key(name), { signal }),
        take,
      ).then(settle)
    })
  }

  async stop(): Promise<void> {
    this.leave()
    this.#stopping.abort()
    await stop(this.kad)
  }

  #key(name: string): Uint8Array {
    return new TextEncoder().encode(`/${this.rules.namespace}/${name}`)
  }

  /** Runs a query to its end. One that fails has simply found no more. */
  async #query(
    run: (signal: AbortSignal) => Events,
    onValue?: (value: Uint8Array) => void,
  ): Promise<void> {
    const limit = new AbortController()
    const abort = (): void => limit.abort()
    const timer = setTimeout(abort, QUERY_MS)
    this.#stopping.signal.addEventListener('abort', abort)
    try {
      for await (const event of run(limit.signal))
        if (event.name === 'VALUE') onValue?.(event.value)
    } catch {
      return
    } finally {
      clearTimeout(timer)
      this.#stopping.signal.removeEventListener('abort', abort)
    }
  }
}

function text(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes)
}

function infoOf({ link: { connection } }: Peer): PeerInfo {
  return { id: connection.remotePeer, multiaddrs: [connection.remoteAddr] }
}

/** Only the members of each component that the pinned version of the DHT calls. */
function narrowView(libp2p: Libp2p, peers: Peers): KadDHTComponents {
  const linked = (id: PeerId): Peer => {
    const peer = peers.get(id.toString())
    if (!peer) throw new NotFoundError('no link to that peer')
    return peer
  }
  const forMembers =
    (handler: StreamHandler) =>
    (stream: Stream, connection: Connection): ReturnType<StreamHandler> => {
      const peer = peers.get(connection.remotePeer.toString())
      if (peer?.link.connection !== connection || !peers.admits(peer, STREAM_COST)) {
        return stream.abort(new Error('not admitted'))
      }
      const served = handler(stream, connection)
      let bytes = 0
      stream.addEventListener('message', ({ data }) => {
        bytes += data.byteLength
        if (bytes > MOST_STREAM_BYTES) stream.abort(new Error('too large'))
      })
      return served
    }
  const records = new LRUCache<string, Uint8Array>({ max: MOST_RECORDS })
  const view = {
    peerId: libp2p.peerId,
    logger: libp2p.logger,
    events: new EventTarget(),
    addressManager: { getAddresses: () => libp2p.getMultiaddrs() },
    ping: { ping: async (id: PeerId) => void linked(id) },
    registrar: {
      handle: (protocol: string, handler: StreamHandler) =>
        libp2p.handle(protocol, forMembers(handler)),
      unhandle: (protocol: string) => libp2p.unhandle(protocol),
      register: async () => '',
      unregister: () => undefined,
    },
    connectionManager: {
      isDialable: async () => true,
      openStream: async (id: PeerId, protocol: string, options: { signal?: AbortSignal }) =>
        linked(id).link.connection.newStream(protocol, options),
    },
    peerStore: {
      getInfo: async (id: PeerId) => infoOf(linked(id)),
      get: async (id: PeerId) => ({ id: infoOf(linked(id)).id, addresses: [] }),
      merge: async () => undefined,
    },
    datastore: {
      put: async (key: object, value: Uint8Array) => void records.set(String(key), value),
      delete: async (key: object) => void records.delete(String(key)),
      get: async (key: object) => records.get(String(key)) ?? Promise.reject(new NotFoundError()),
      query: () => [],
    },
  }
  return view as unknown as KadDHTComponents
}
