import { codeOf } from '../../../protocol/errors.js'
import { type HostPort, parseIp } from '../../../protocol/ip.js'
import { MOST_NODE_ADDRESSES } from '../../../protocol/node-address.js'
import { SECOND_MS } from '../../../protocol/time.js'
import type { Chores } from '../../runtime/chores.js'
import type { Settings } from '../../setup/settings.js'
import { formatMultiaddr, isRoutable, type Lookup } from './addresses.js'
import { Admission, type AdmissionParts, HELLO_TIMEOUT_MS } from './admission.js'
import type { Dht, DhtRules } from './dht.js'
import { Dialler } from './dialler.js'
import type { Link } from './link.js'
import type { Peer } from './peers.js'
import type { Transport } from './transport.js'

export interface OverlayParts extends AdmissionParts {
  settings: Settings
  chores: Chores
  lookup: Lookup
}

/** This node's presence on the network: it listens, admits members, dials them and expels them. */
export class Overlay {
  readonly dialler: Dialler
  /** Set before `start`, by whoever keeps records in the DHT. */
  dhtRules: DhtRules | undefined
  dht: Dht | undefined
  readonly #admission: Admission
  #transport: Transport | undefined
  #peerId: string | undefined
  #switching: Promise<void> = Promise.resolve()

  constructor(private readonly parts: OverlayParts) {
    this.#admission = new Admission(parts)
    this.dialler = new Dialler({ ...parts, connect: (...target) => this.#connect(...target) })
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
      this.dialler.need(peerId)
      return peers.get(peerId)
    })
  }

  async start(): Promise<void> {
    const { chores, revocations, settings } = this.parts
    await this.#listen(settings.p2p.listen)
    this.dialler.start()
    revocations.on(
      'changed',
      chores.every(10 * SECOND_MS, 'checking links', () => this.#expel()),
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
    // Loaded here, since commands on a stopped node have no use for libp2p.
    const { Transport } = await import('./transport.js')
    const { Dht } = await import('./dht.js')
    this.#peerId = membership.keys.peerId
    this.#transport = await Transport.start({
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
    this.dht = this.dhtRules && (await Dht.start(this.#transport.libp2p, peers, this.dhtRules))
  }

  async #connect(addresses: HostPort[], peerId: string | undefined): Promise<string> {
    const link: Link | undefined = await this.#transport?.dial(addresses, peerId)
    if (!link) throw new Error('this node is not listening')
    try {
      await this.#admission.greet(link)
      return link.peerId
    } catch (error) {
      link.abort()
      throw error
    }
  }

  #expel(): void {
    const { peers, directory, membership } = this.parts
    for (const peer of peers.all()) {
      if (!membership.active || !directory.certificateOfPeer(peer.id)) peer.link.abort()
    }
  }
}
