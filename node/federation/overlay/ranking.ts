import { digest } from '../../../protocol/digest.js'
import type { Directory } from '../directory.js'

export interface Ranked {
  peerId: string
  rank: string
}

/**
 * The same from both ends, so two nodes mostly choose each other. Links to the lowest ranks make a
 * random graph, which is well connected and has no hubs.
 */
export function rankOf(own: string, peerId: string): string {
  return digest(own < peerId ? `${own},${peerId}` : `${peerId},${own}`)
}

export function byRank(one: { rank: string }, other: { rank: string }): number {
  return one.rank < other.rank ? -1 : 1
}

/** Every other node with an address, in the order in which this node prefers them. */
export class Ranking {
  #ranked: Ranked[] = []
  #own: string | undefined
  #revision = -1
  readonly #known = new Set<string>()

  constructor(private readonly directory: Directory) {}

  /** Each node is hashed once, and the sort has only the newcomers to place. */
  for(own: string): readonly Ranked[] {
    const { addresses, addressRevision } = this.directory
    if (own === this.#own && addressRevision === this.#revision) return this.#ranked
    this.#ranked = this.#ranked.filter(({ peerId }) => {
      const stays = own === this.#own && addresses.has(peerId)
      if (!stays) this.#known.delete(peerId)
      return stays
    })
    for (const peerId of addresses.keys()) {
      if (peerId === own || this.#known.has(peerId)) continue
      this.#known.add(peerId)
      this.#ranked.push({ peerId, rank: rankOf(own, peerId) })
    }
    this.#own = own
    this.#revision = addressRevision
    return this.#ranked.sort(byRank)
  }
}
