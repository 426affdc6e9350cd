import { codeOf } from '../../../protocol/errors.js'
import { type HostPort, parseIp } from '../../../protocol/ip.js'
import { MOST_NODE_ADDRESSES } from '../../../protocol/node-address.js'
import { SECOND_MS } from '../../../protocol/time.js'
import type { Chores } from '../../runtime/chores.js'
import type { Settings } from '../../setup/settings.js'
import { formatMultiaddr, isRoutable, type Lookup } from './addresses.js'
import { Admission, type AdmissionParts, HELLO_TIMEOUT_MS } from './admission.js'
import { Attempts, type Target } from './attempts.js'
import type { Dht, DhtRules } from './dht.js'
import { Dialler } from './dialler.js'
import type { Link } from './link.js'
import { OnDemand } from './on-demand.js'
import type { Peer } from './peers.js'
import { Room } from './room.js'
import type { Transport, TransportOptions } from './transport.js'

const CHECK_EVERY_MS = 5 * SECOND_MS
/** A link that has been silent this long is probed. */
const SILENCE_MS = 15 * SECOND_MS

export interface OverlayParts extends AdmissionParts {
  settings: Settings
  chores: Chores
  lookup: Lookup
  startNetwork?: ((options: TransportOptions) => Promise<Transport>) | undefined
}

/** This node's presence on the network: it listens, admits members, dials them and expels them. */
export class Overlay {
  readonly dialler: Dialler
  /** Set before `start`, by whoever keeps records in the DHT. */
  dhtRules: DhtRules | undefined
  dht: Dht | undefined
  readonly #admission: Admission
  readonly #onDemand: OnDemand
  readonly #room: Room
  #transport: Transport | undefined
  #peerId: string | undefined
  #switching: Promise<void> = Promise.resolve()

  constructor(private readonly parts: OverlayParts) {
    const attempts = new Attempts({ ...parts, connect: (...target) => this.#connect(...target) })
    this.dialler = new Dialler({ ...parts, attempts })
    this.#onDemand = new OnDemand({ ...parts, attempts })
    this.#room = new Room({ ...parts, isChosen: (peerId) => this.dialler.isChosen(peerId) })
    this.#admission = new Admission(parts, this.#room)
  }

  /** Where the node really listens, as multiaddrs without the peer id. */
  get listening(): string[] {
    return this.#transport?.listening.map((address) => formatMultiaddr(address)) ?? []
  }

  /** The addresses that other members should dial, without the peer id. None while offline. */
  get announced(): string[] {
    if (!this.#transport) return []
    const { announce } = this.parts.settings.p2p
    const { listening } = this.#transport
    const routable = listening.filter(({ host }) => isRoutable(parseIp(host)))
    const chosen = [announce, routable].find((list) => list.length > 0) ?? listening
    return chosen.slice(0, MOST_NODE_ADDRESSES).map((address) => formatMultiaddr(address))
  }

  /** The links to a domain's nodes, with undefined for each that is missing and now being made. */
  linksTo(domain: string): (Peer | undefined)[] {
    const { directory, peers } = this.parts
    return directory.nodesOf(domain).map((peerId) => {
      void this.#onDemand.reach(peerId)
      return peers.get(peerId)
    })
  }

  /**
   * The same, waiting a few seconds for those that must be made. Undefined is for this node itself
   * and for one that cannot be reached. The caller keeps its own deadline.
   */
  reach(domain: string): Promise<Peer | undefined>[] {
    return this.parts.directory.nodesOf(domain).map((peerId) => this.#onDemand.reach(peerId))
  }

  /** A link to any one node of a domain. None is made while there is one. */
  async reachOne(domain: string): Promise<Peer | undefined> {
    const { directory, peers } = this.parts
    const linked = directory.nodesOf(domain).find((peerId) => peers.get(peerId)?.link.isOpen)
    if (linked) return peers.get(linked)
    const links = this.reach(domain).map(async (each) => (await each) ?? Promise.reject())
    return Promise.any(links).catch(() => undefined)
  }

  async start(): Promise<void> {
    const { chores, revocations, settings } = this.parts
    await this.#listen(settings.p2p.listen)
    this.dialler.start()
    this.#onDemand.start()
    revocations.on(
      'changed',
      chores.every(CHECK_EVERY_MS, 'checking links', () => this.#check()),
    )
  }

  /** Follows a change of this node's certificate. New keys need a new listener, on the same port. */
  refresh(): Promise<void> {
    const switched = this.#switching.then(async () => {
      const { settings, membership, chores } = this.parts
      const old = this.#transport
      if (old && !chores.stopped && this.#peerId !== membership.keys.peerId) {
        const port = old.listening[0]?.port ?? settings.p2p.listen.port
        await this.#close()
        await this.#listen({ ...settings.p2p.listen, port })
      }
      this.dialler.hurry()
    })
    this.#switching = switched.catch(() => undefined)
    return switched
  }

  async stop(): Promise<void> {
    this.#onDemand.stop()
    await this.#switching
    await this.#close()
  }

  async #close(): Promise<void> {
    const [transport, dht] = [this.#transport, this.dht]
    this.#transport = undefined
    this.dht = undefined
    await dht?.stop()
    await transport?.stop()
  }

  async #listen(listen: HostPort): Promise<void> {
    const { membership, peers, env, chores } = this.parts
    const { startNetwork = startLibp2p } = this.parts
    this.#peerId = membership.keys.peerId
    this.#transport = await startNetwork({
      keys: membership.keys,
      listen,
      metrics: env.metrics,
      admitWithinMs: HELLO_TIMEOUT_MS,
      isAdmitted: (link) => peers.get(link.peerId)?.link === link,
      onLink: (link) => {
        link.onMessage = (hello) =>
          chores.run('admitting', () => this.#admission.receive(link, hello))
        void link.ended.then((fault) => {
          const isStranger = !this.parts.directory.certificateOfPeer(link.peerId)
          if (fault && isStranger)
            env.metrics.dropped.inc({ door: 'peer', reason: `${codeOf(fault)}` })
        })
      },
    })
    if (!this.dhtRules) return
    const { Dht } = await import('./dht.js')
    this.dht = await Dht.start(this.#transport.libp2p, peers, this.dhtRules)
  }

  async #connect(addresses: HostPort[], { peerId, role }: Target): Promise<string> {
    const link: Link | undefined = await this.#transport?.dial(addresses, peerId)
    if (!link) throw new Error('this node is not listening')
    if (this.parts.peers.get(link.peerId)?.link.isOpen) {
      // Another dial was quicker. This link would replace that one, and end the queries on it.
      link.abort()
      return link.peerId
    }
    try {
      await this.#admission.greet(link, role === 'query')
      return link.peerId
    } catch (error) {
      link.abort()
      throw error
    }
  }

  #check(): void {
    const { peers, directory, membership } = this.parts
    const [isActive, nowMs] = [membership.active !== undefined, performance.now()]
    for (const { id, link } of peers.all()) {
      if (!isActive || !directory.certificateOfPeer(id)) link.abort()
      else if (nowMs - link.heardMs >= SILENCE_MS) link.probe()
    }
    this.#room.tidy()
  }
}

/** Loaded only here, since commands on a stopped node have no use for libp2p. */
async function startLibp2p(options: TransportOptions): Promise<Transport> {
  const { Transport } = await import('./transport.js')
  return Transport.start(options)
}
