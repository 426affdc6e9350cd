import { EventEmitter } from 'node:events'
import { VouchlineError } from '../../../protocol/errors.js'
import { type PeerMethod, PING } from '../../../protocol/peer-messages.js'
import { conform } from '../../../protocol/schema.js'
import type { Environment } from '../../runtime/environment.js'
import { Conduct, costOfBytes } from './conduct.js'
import { type Incoming, type Link, REPLY_TIMEOUT_MS, unanswered } from './link.js'

const PACE_MS = 20
/** Of one peer's requests at a time, so that they cannot pile up behind a slow disk. */
const MOST_OPEN_COST = 1000

/** A member's node at the other end of a link, whose certificate has checked out. */
export interface Peer {
  id: string
  domain: string
  boot: string
  link: Link
  sinceMs: number
  rank: string
  /** This node dialled it because a query needed it. */
  isForQueries: boolean
  /** Its certificate first came with this link. */
  wasStranger: boolean
}

interface Service {
  cost: number
  /** Throws at once for a request that does not fit the method. */
  accept(body: unknown, peer: Peer): () => unknown
}

/** The links to other members, and the one gate that all their messages pass. */
export class Peers extends EventEmitter<{ up: [Peer]; down: [Peer] }> {
  readonly #peers = new Map<string, Peer>()
  readonly #conduct = new Map<string, Conduct>()
  readonly #services = new Map<string, Service>()

  constructor(private readonly env: Environment) {
    super()
    this.serve(PING, () => undefined)
  }

  all(): Peer[] {
    return [...this.#peers.values()]
  }

  get(peerId: string): Peer | undefined {
    return this.#peers.get(peerId)
  }

  conductOf(peerId: string): Conduct {
    const conduct = this.#conduct.get(peerId) ?? new Conduct()
    this.#conduct.set(peerId, conduct)
    return conduct
  }

  /** Takes on an admitted link. Where two nodes dialled each other, both keep the same link. */
  add(peer: Peer, ownPeerId: string): void {
    const rival = this.#peers.get(peer.id)
    const isPreferred = ({ link }: Peer): boolean => link.isOutbound === ownPeerId < peer.id
    if (rival?.boot === peer.boot && isPreferred(rival) && !isPreferred(peer)) {
      peer.link.onMessage = () => undefined
      peer.link.abort()
      return
    }
    const level = peer.isForQueries ? 'debug' : 'info'
    this.#peers.set(peer.id, peer)
    rival?.link.abort()
    peer.link.onMessage = (incoming) => this.#dispatch(peer, incoming)
    void peer.link.ended.then((fault) => {
      if (fault) this.blame(peer, fault)
      if (this.#peers.get(peer.id) !== peer) return
      this.#peers.delete(peer.id)
      this.env.log[level]({ peer: peer.domain }, 'link lost')
      this.emit('down', peer)
    })
    if (!rival) this.env.log[level]({ peer: peer.domain }, 'linked')
    this.emit('up', peer)
  }

  serve<Request, Reply>(
    method: PeerMethod<Request, Reply>,
    answer: (request: Request, peer: Peer) => Reply | Promise<Reply>,
    cost = 1,
  ): void {
    this.#services.set(method.name, {
      cost,
      accept(body, peer) {
        const request = conform(method.request, body)
        return () => answer(request, peer)
      },
    })
  }

  /** Waits its turn under the peer's allowance. Rejects with `unavailable` if no answer comes. */
  async ask<Request, Reply>(
    peer: Peer,
    method: PeerMethod<Request, Reply>,
    request: Request,
    cost = 1,
  ): Promise<Reply> {
    const conduct = this.conductOf(peer.id)
    while (peer.link.isOpen && !conduct.maySend(cost))
      await new Promise((resolve) => setTimeout(resolve, PACE_MS))
    if (conduct.isThrottled) throw unanswered('the peer is throttled')
    return conform(method.reply, await peer.link.request(method.name, request, REPLY_TIMEOUT_MS))
  }

  /** For the call path: it waits for no turn, and blames a peer whose reply is malformed. */
  async askNow<Request, Reply>(
    peer: Peer,
    method: PeerMethod<Request, Reply>,
    request: Request,
  ): Promise<Reply | undefined> {
    const conduct = this.conductOf(peer.id)
    if (conduct.isThrottled || !conduct.maySend(1)) return undefined
    try {
      return conform(method.reply, await peer.link.request(method.name, request, REPLY_TIMEOUT_MS))
    } catch (error) {
      if (error instanceof VouchlineError && error.code !== 'unavailable') this.blame(peer, error)
      return undefined
    }
  }

  /** Charges a peer for something that it starts outside its link. Gives whether to serve it. */
  admits(peer: Peer, cost: number): boolean {
    const conduct = this.conductOf(peer.id)
    return !conduct.isThrottled && conduct.mayReceive(cost)
  }

  notify<Request>(peer: Peer, method: PeerMethod<Request, unknown>, notice: Request): void {
    peer.link.notify(method.name, notice)
  }

  /** Counts a bad message, and stops hearing its sender for a while. */
  blame(peer: Peer, fault: VouchlineError): void {
    this.env.metrics.dropped.inc({ door: 'peer', reason: fault.code })
    const conduct = this.conductOf(peer.id)
    // The wrong clock may be this node's, and once it is set right the peer must be heard again.
    const seconds = (fault.code === 'future-dated' ? conduct.err() : conduct.offend()) / 1000
    this.env.log.warn({ peer: peer.domain, fault: fault.message, seconds }, 'peer throttled')
  }

  #dispatch(peer: Peer, incoming: Incoming): void {
    const conduct = this.conductOf(peer.id)
    const service = this.#services.get(incoming.method)
    const isWithinAllowance = conduct.mayReceive((service?.cost ?? 1) + costOfBytes(incoming.bytes))
    if (!isWithinAllowance) {
      this.blame(peer, new VouchlineError('flood', 'it sends too many messages'))
      peer.link.abort()
    } else if (conduct.isThrottled) {
      this.env.metrics.dropped.inc({ door: 'peer', reason: 'throttled' })
      incoming.reply({ error: 'throttled' })
    } else if (!service) incoming.reply({ error: 'unsupported' })
    else if (conduct.openCost >= MOST_OPEN_COST) {
      this.env.metrics.dropped.inc({ door: 'peer', reason: 'busy' })
      incoming.reply({ error: 'busy' })
    } else void this.#answer(peer, service, incoming)
  }

  async #answer(peer: Peer, service: Service, { body, method, reply }: Incoming): Promise<void> {
    let work: () => unknown
    try {
      work = service.accept(body, peer)
    } catch {
      this.blame(peer, new VouchlineError('invalid-input', `it sent a malformed ${method}`))
      return reply({ error: 'malformed' })
    }
    const conduct = this.conductOf(peer.id)
    conduct.openCost += service.cost
    try {
      reply({ body: await work() })
    } catch (error) {
      if (peer.link.isOpen) this.env.log.error({ err: error, method }, 'answering a peer failed')
      reply({ error: 'internal' })
    } finally {
      conduct.openCost -= service.cost
    }
  }
}
