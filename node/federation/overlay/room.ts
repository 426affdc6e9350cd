import { MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import type { Settings } from '../../setup/settings.js'
import type { Peer, Peers } from './peers.js'

/** Of these, one is this node's own choice. The rest are for queries and for others' choices. */
export const LINKS_PER_CHOSEN = 3

/** How long a link must have gone unused before it gives way to a new one of each kind. */
const IDLE_MS = { own: 0, urgent: SECOND_MS, standing: 30 * SECOND_MS }
/** How long a link that this node dialled, and has not chosen, may go unused. */
const KEPT_MS = { forQueries: 10 * MINUTE_MS, leftOver: 5 * SECOND_MS }

export type Claim = keyof typeof IDLE_MS

export interface RoomParts {
  settings: Settings
  peers: Peers
  isChosen(peerId: string): boolean
}

/** Bounds the links, inbound and outbound together. Those within this domain do not count. */
export class Room {
  constructor(private readonly parts: RoomParts) {}

  /** Whether a link to this node fits, after closing the least recently used one if need be. */
  makeFor({ id, domain }: Pick<Peer, 'id' | 'domain'>, claim: Claim): boolean {
    const { settings, peers, isChosen } = this.parts
    if (domain === settings.domain || peers.get(id)?.link.isOpen) return true
    return this.#shed(1, IDLE_MS[isChosen(id) ? 'own' : claim])
  }

  /** Closes what this node dialled and no longer needs, and what a lowered limit has no room for. */
  tidy(): void {
    const nowMs = performance.now()
    for (const { id, link, isForQueries } of this.#counted()) {
      const keptMs = isForQueries ? KEPT_MS.forQueries : KEPT_MS.leftOver
      if (link.isOutbound && nowMs - link.usedMs > keptMs && !this.parts.isChosen(id)) link.abort()
    }
    this.#shed(0, 0)
  }

  #shed(places: number, idleMs: number): boolean {
    const { settings, isChosen } = this.parts
    const counted = this.#counted()
    const excess = counted.length + places - LINKS_PER_CHOSEN * settings.p2p.maxPeers
    if (excess <= 0) return true
    const nowMs = performance.now()
    const spare = counted
      .filter(({ id, link }) => !isChosen(id) && nowMs - link.usedMs >= idleMs)
      .sort((one, other) => one.link.usedMs - other.link.usedMs)
    for (const { link } of spare.slice(0, excess)) link.abort()
    return spare.length >= excess
  }

  #counted(): Peer[] {
    const { peers, settings } = this.parts
    return peers.all().filter(({ domain, link }) => link.isOpen && domain !== settings.domain)
  }
}
