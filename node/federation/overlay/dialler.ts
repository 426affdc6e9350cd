import { SECOND_MS } from '../../../protocol/time.js'
import type { Directory } from '../directory.js'
import { readMultiaddr } from './addresses.js'
import type { AttemptParts, Attempts, Target } from './attempts.js'
import type { Peers } from './peers.js'
import { Ranking } from './ranking.js'

const TICK_MS = 250
/** With no news, the choice is still reviewed this often, since certificates expire. */
const REVIEW_MS = 30 * SECOND_MS
/** A handshake takes the processor from calls. */
const MOST_DIALS_PER_TICK = 8
/** With fewer links than this, a node turns to its seeds. */
const ENOUGH_LINKS = 4

export interface DiallerParts extends Pick<AttemptParts, 'settings' | 'membership' | 'chores'> {
  directory: Directory
  peers: Peers
  attempts: Attempts
}

/**
 * Keeps the standing links: to the other nodes of this domain, and to the `p2p.maxPeers` members
 * of lowest rank that are up. Those that are down are dialled for ever, which mends a split.
 */
export class Dialler {
  #chosen = new Set<string>()
  readonly #ranking: Ranking
  /** Who answered at each seed whose address names no peer id. */
  readonly #seedIds = new Map<string, string>()
  #dueMs = 0
  #seen: unknown[] = []

  constructor(private readonly parts: DiallerParts) {
    this.#ranking = new Ranking(parts.directory)
  }

  start(): void {
    const { chores, peers } = this.parts
    for (const event of ['up', 'down'] as const) peers.on(event, () => this.#review())
    chores.every(TICK_MS, 'dialling', () => this.#tick())
  }

  /** Why the last attempt at a peer id or a seed address failed. */
  errorOf(key: string): string | undefined {
    return this.parts.attempts.errorOf(key)
  }

  /** Whether this node wants a standing link to that one. */
  isChosen(peerId: string): boolean {
    return this.#chosen.has(peerId)
  }

  /** Forgets all back-off, for when this node's own standing has changed. */
  hurry(): void {
    this.parts.attempts.hurry()
    this.#review()
  }

  #review(): void {
    this.#dueMs = 0
  }

  #tick(): void {
    const { membership, directory, settings, peers, attempts, chores } = this.parts
    const nowMs = performance.now()
    const { maxPeers } = settings.p2p
    const seen = [directory.revision, directory.addressRevision, maxPeers, membership.seeds.join()]
    const isNews = seen.some((each, index) => each !== this.#seen[index])
    if ((!isNews && nowMs < this.#dueMs) || !membership.active) return
    this.#seen = seen
    this.#dueMs = nowMs + REVIEW_MS

    const targets = this.#targets(maxPeers)
    attempts.forgetAllBut(
      new Set(targets.map(({ key }) => key)),
      (key) => directory.addresses.has(key) && !peers.get(key),
    )
    const due: Target[] = []
    for (const target of targets) {
      const progress = attempts.progressOf(target)
      if (peers.get(this.#idOf(target) ?? '')) progress.error = undefined
      else if (!progress.isDialling) {
        this.#dueMs = Math.min(this.#dueMs, progress.dueMs)
        if (progress.dueMs <= nowMs) due.push(target)
      }
    }
    // The longest overdue first, so that retries of the dead do not crowd out the untried.
    due.sort((one, other) => attempts.progressOf(one).dueMs - attempts.progressOf(other).dueMs)
    for (const target of due.slice(0, MOST_DIALS_PER_TICK)) {
      chores.run('dialling', async () => {
        const peerId = await attempts.dial(target)
        if (peerId && !target.peerId) this.#seedIds.set(target.key, peerId)
        this.#review()
      })
    }
  }

  #targets(most: number): Target[] {
    const { membership, directory, peers, attempts } = this.parts
    const members: Target[] = []
    const chosen = new Set<string>()
    const take = (peerId: string, role: Target['role']): void => {
      const addresses = directory.addresses.get(peerId)
      if (!addresses || !this.#isWanted(peerId)) return
      members.push({ key: peerId, peerId, addresses, role })
      if (peers.get(peerId) || attempts.errorOf(peerId) === undefined) chosen.add(peerId)
    }
    const siblings = directory.nodesOf(membership.domain)
    for (const peerId of siblings) take(peerId, 'chosen')
    const [firstChoices, places] = [members.length + most, chosen.size + most]
    for (const { peerId } of this.#ranking.for(membership.keys.peerId)) {
      if (chosen.size >= places) break
      if (!siblings.includes(peerId))
        take(peerId, members.length < firstChoices ? 'chosen' : 'substitute')
    }
    const seeds = this.#seeds(members, Math.min(most, ENOUGH_LINKS))
    for (const seed of seeds) chosen.add(this.#idOf(seed) ?? seed.key)
    this.#chosen = chosen
    return [...seeds, ...members]
  }

  /** A seed is a way in. A node that has found its neighbours leaves it, or all would crowd there. */
  #seeds(members: readonly Target[], enough: number): Target[] {
    const { membership, directory, peers } = this.parts
    const all = membership.seeds.map(
      (key): Target => ({
        key,
        peerId: readMultiaddr(key)?.peerId,
        addresses: [key],
        role: 'seed',
      }),
    )
    const linked = members.filter(
      ({ key }) => (peers.get(key)?.domain ?? membership.domain) !== membership.domain,
    )
    return all.filter((seed) => {
      if (seed.peerId && !this.#isWanted(seed.peerId)) return false
      const peerId = this.#idOf(seed)
      if (!peerId || !directory.addresses.has(peerId) || linked.length < enough) return true
      // The operator's address may work where the announced one does not.
      return members.some(({ key, role }) => key === peerId && role === 'chosen')
    })
  }

  #idOf({ key, peerId }: Target): string | undefined {
    return peerId ?? this.#seedIds.get(key)
  }

  #isWanted(peerId: string): boolean {
    const { membership, directory } = this.parts
    return (
      peerId !== membership.keys.peerId &&
      !directory.isExpelled(peerId) &&
      directory.addresses.get(peerId)?.length !== 0
    )
  }
}
