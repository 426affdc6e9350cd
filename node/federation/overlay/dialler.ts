import { digest } from '../../../protocol/digest.js'
import { messageOf } from '../../../protocol/errors.js'
import type { HostPort } from '../../../protocol/ip.js'
import { SECOND_MS } from '../../../protocol/time.js'
import type { Chores } from '../../runtime/chores.js'
import type { Environment } from '../../runtime/environment.js'
import type { Settings } from '../../setup/settings.js'
import type { Directory } from '../directory.js'
import type { Membership } from '../membership.js'
import { dialable, isLoopback, type Lookup, readMultiaddr, resolveAll } from './addresses.js'
import type { Peers } from './peers.js'

const TICK_MS = 250
const FIRST_RETRY_MS = 250
const LONGEST_RETRY_MS = 15 * SECOND_MS
/** A link that lasted this long has earned a quick redial. */
const STEADY_MS = 10 * SECOND_MS
const NEEDED_MS = 600 * SECOND_MS

/** Somewhere to dial: a member, or an address that the operator gave. */
interface Target {
  key: string
  peerId: string | undefined
  addresses: readonly string[]
  isSeed: boolean
}

interface Progress {
  /** What was dialled. When it changes, the back-off starts over. */
  addresses: string
  failures: number
  dueMs: number
  isDialling: boolean
  /** Whom the last success reached, and when. */
  reached?: { peerId: string; atMs: number } | undefined
  error?: string | undefined
}

export interface DiallerParts {
  settings: Settings
  membership: Membership
  directory: Directory
  peers: Peers
  chores: Chores
  env: Environment
  lookup: Lookup
  /** Dials and greets. Gives the peer id that answered. */
  connect(addresses: HostPort[], peerId: string | undefined): Promise<string>
}

/** Keeps a link to every member, up to a limit, and never gives up on one. */
export class Dialler {
  readonly #progress = new Map<string, Progress>()

  /** Members beyond the limit that calls have needed, and until when to keep a link to each. */
  readonly #needed = new Map<string, number>()

  constructor(private readonly parts: DiallerParts) {}

  start(): void {
    this.parts.chores.every(TICK_MS, 'dialling', () => this.#tick())
  }

  /** Why the last attempt at a peer id or a seed address failed. */
  errorOf(key: string): string | undefined {
    return this.#progress.get(key)?.error
  }

  /** Has a link made or kept for a while, even to a member that is not among the chosen. */
  need(peerId: string): void {
    if (this.#needed.has(peerId) || this.#needed.size < this.parts.settings.p2p.maxPeers) {
      this.#needed.set(peerId, performance.now() + NEEDED_MS)
    }
  }

  /** Forgets all back-off, for when this node's own standing has changed. */
  hurry(): void {
    for (const progress of this.#progress.values())
      Object.assign(progress, { failures: 0, dueMs: 0 })
  }

  #tick(): void {
    const { membership, peers, chores } = this.parts
    if (!membership.active) return
    const lapsed = [...this.#needed].filter(([, untilMs]) => untilMs < performance.now())
    for (const [peerId] of lapsed) this.#needed.delete(peerId)
    const targets = this.#targets()
    for (const [peerId] of lapsed) {
      const link = peers.get(peerId)?.link
      if (link?.isOutbound && !targets.some((target) => target.peerId === peerId)) link.abort()
    }
    const keys = new Set(targets.map(({ key }) => key))
    for (const key of this.#progress.keys()) if (!keys.has(key)) this.#progress.delete(key)
    for (const target of targets) {
      const progress = this.#progressOf(target)
      const peerId = target.peerId ?? progress.reached?.peerId
      if (peerId && peers.get(peerId)) progress.error = undefined
      else if (!progress.isDialling && performance.now() >= progress.dueMs) {
        chores.run('dialling', () => this.#dial(target, progress))
      }
    }
  }

  #targets(): Target[] {
    const { membership, directory, settings } = this.parts
    const own = membership.keys.peerId
    const isWanted = (peerId: string): boolean =>
      peerId !== own &&
      !directory.isExpelled(peerId) &&
      directory.addresses.get(peerId)?.length !== 0
    const seeds = membership.seeds.flatMap((seed) => {
      const peerId = readMultiaddr(seed)?.peerId
      if (peerId && !isWanted(peerId)) return []
      return [{ key: seed, peerId, addresses: [seed], isSeed: true }]
    })
    let members = [...directory.addresses].filter(([peerId]) => isWanted(peerId))
    if (members.length > settings.p2p.maxPeers) members = this.#choose(members, own)
    return [
      ...seeds,
      ...members.map(([peerId, addresses]) => ({ key: peerId, peerId, addresses, isSeed: false })),
    ]
  }

  /** Each node ranks the others in its own fixed order, which makes a well-connected random graph. */
  #choose<T extends [string, unknown]>(members: T[], own: string): T[] {
    return members
      .map((member) => ({ member, rank: digest([own, member[0]].sort().join()) }))
      .sort((one, other) => (one.rank < other.rank ? -1 : 1))
      .filter(
        ({ member }, index) =>
          index < this.parts.settings.p2p.maxPeers || this.#needed.has(member[0]),
      )
      .map(({ member }) => member)
  }

  #progressOf({ key, addresses: list }: Target): Progress {
    const addresses = list.join()
    const progress = this.#progress.get(key) ?? {
      addresses,
      failures: 0,
      dueMs: 0,
      isDialling: false,
    }
    if (progress.addresses !== addresses)
      Object.assign(progress, { addresses, failures: 0, dueMs: 0 })
    this.#progress.set(key, progress)
    return progress
  }

  async #dial(target: Target, progress: Progress): Promise<void> {
    const { env, connect, chores } = this.parts
    if (progress.reached && performance.now() - progress.reached.atMs > STEADY_MS) {
      progress.failures = 0
    }
    progress.reached = undefined
    progress.isDialling = true
    try {
      const addresses = await this.#resolve(target)
      if (addresses.length === 0) throw new Error('it has no address that this node may dial')
      progress.reached = {
        peerId: await connect(addresses, target.peerId),
        atMs: performance.now(),
      }
      progress.error = undefined
    } catch (error) {
      const why = messageOf(error).slice(0, 200)
      if (why !== progress.error && !chores.stopped) {
        env.log.warn({ addresses: target.addresses, why }, 'cannot link; will keep trying')
      }
      progress.error = why
    } finally {
      const waitMs = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** progress.failures++)
      const jitter = 0.5 + env.random(1).readUInt8() / 512
      Object.assign(progress, { isDialling: false, dueMs: performance.now() + waitMs * jitter })
    }
  }

  #resolve({ addresses, isSeed }: Target): Promise<HostPort[]> {
    const { settings, membership, lookup } = this.parts
    if (isSeed) return resolveAll(addresses, lookup)
    const hosts = membership.seeds.map((seed) => readMultiaddr(seed)?.host ?? '')
    return dialable(addresses, [settings.p2p.listen.host, ...hosts].some(isLoopback), lookup)
  }
}
