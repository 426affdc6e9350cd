import { codeOf, messageOf } from '../../../protocol/errors.js'
import type { HostPort } from '../../../protocol/ip.js'
import { MINUTE_MS, SECOND_MS } from '../../../protocol/time.js'
import type { Chores } from '../../runtime/chores.js'
import type { Environment } from '../../runtime/environment.js'
import type { Settings } from '../../setup/settings.js'
import type { Membership } from '../membership.js'
import { dialable, isLoopback, type Lookup, readMultiaddr, resolveAll } from './addresses.js'

const FIRST_RETRY_MS = 250
const LONGEST_RETRY_MS = 15 * SECOND_MS
/** For a node that had no room, or that was only tried in place of another. */
const SLOW_RETRY_MS = 5 * MINUTE_MS
/** A link that lasted this long has earned a quick redial. */
const STEADY_MS = 10 * SECOND_MS
/** How long a failure is believed, and remembered past its next try once the node is not wanted. */
const REMEMBERED_MS = 30 * SECOND_MS

/** Somewhere to dial, and why. */
export interface Target {
  /** A peer id, or for a seed the address that the operator gave. */
  key: string
  peerId: string | undefined
  addresses: readonly string[]
  /** A `substitute` stands in for a chosen member that is down. A `query` is waited for. */
  role: 'seed' | 'chosen' | 'substitute' | 'query'
}

export interface Progress {
  /** What was dialled. When it changes, the back-off starts over. */
  addresses: string
  failures: number
  dueMs: number
  isDialling: boolean
  /** When the last dial succeeded. */
  reachedMs?: number | undefined
  error?: string | undefined
  failedMs?: number
  /** It is up, and would make room for a query. */
  isFull?: boolean
}

export interface AttemptParts {
  settings: Settings
  membership: Membership
  chores: Chores
  env: Environment
  lookup: Lookup
  /** Dials and greets. Gives the peer id that answered. */
  connect(addresses: HostPort[], target: Target): Promise<string>
}

/** Dials, and remembers for each target how it went and when to try again. */
export class Attempts {
  readonly #progress = new Map<string, Progress>()

  constructor(private readonly parts: AttemptParts) {}

  errorOf(key: string): string | undefined {
    return this.#progress.get(key)?.error
  }

  progressOf({ key, addresses: list }: Target): Progress {
    const addresses = list.join()
    const progress = this.#progress.get(key) ?? {
      addresses,
      failures: 0,
      dueMs: 0,
      isDialling: false,
    }
    if (progress.addresses !== addresses)
      Object.assign(progress, { addresses, failures: 0, dueMs: 0, error: undefined })
    this.#progress.set(key, progress)
    return progress
  }

  /** Whether a dial has lately gone unanswered or been refused, other than for want of room. */
  isDown(target: Target): boolean {
    const { error, isFull, failedMs = 0 } = this.progressOf(target)
    return error !== undefined && !isFull && performance.now() - failedMs < REMEMBERED_MS
  }

  hurry(): void {
    for (const progress of this.#progress.values())
      Object.assign(progress, { failures: 0, dueMs: 0 })
  }

  forgetAllBut(wanted: ReadonlySet<string>, isStillOfUse: (key: string) => boolean): void {
    const nowMs = performance.now()
    for (const [key, { isDialling, error, dueMs }] of this.#progress) {
      if (isDialling || wanted.has(key)) continue
      const isRecentFailure = error !== undefined && nowMs < dueMs + REMEMBERED_MS
      if (!isRecentFailure || !isStillOfUse(key)) this.#progress.delete(key)
    }
  }

  /** Gives the peer id that answered, if one did. */
  async dial(target: Target): Promise<string | undefined> {
    const progress = this.progressOf(target)
    const { reachedMs } = progress
    if (reachedMs !== undefined && performance.now() - reachedMs > STEADY_MS) progress.failures = 0
    Object.assign(progress, { reachedMs: undefined, isDialling: true })
    try {
      const addresses = await this.#resolve(target)
      if (addresses.length === 0) throw new Error('it has no address that this node may dial')
      const peerId = await this.parts.connect(addresses, target)
      Object.assign(progress, { reachedMs: performance.now(), error: undefined, isFull: false })
      return peerId
    } catch (error) {
      this.#noteFailure(target, progress, error)
      return undefined
    } finally {
      progress.dueMs = performance.now() + this.#waitMs(target, progress)
      progress.failures++
      progress.isDialling = false
    }
  }

  #noteFailure({ role, addresses }: Target, progress: Progress, error: unknown): void {
    const { env, chores } = this.parts
    const why = messageOf(error).slice(0, 200)
    progress.isFull = codeOf(error) === 'busy' && role !== 'query'
    if (why !== progress.error && !chores.stopped) {
      const level = progress.isFull || role === 'substitute' ? 'debug' : 'warn'
      env.log[level]({ addresses, why }, 'cannot link; will keep trying')
    }
    Object.assign(progress, { error: why, failedMs: performance.now() })
  }

  #waitMs({ role }: Target, { failures, isFull, error }: Progress): number {
    const isSlow = role === 'substitute' ? error !== undefined : isFull && role === 'chosen'
    const waitMs = isSlow
      ? SLOW_RETRY_MS
      : Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** failures)
    return waitMs * (0.5 + this.parts.env.random(1).readUInt8() / 512)
  }

  #resolve({ addresses, role }: Target): Promise<HostPort[]> {
    const { settings, membership, lookup } = this.parts
    if (role === 'seed') return resolveAll(addresses, lookup)
    const hosts = membership.seeds.map((seed) => readMultiaddr(seed)?.host ?? '')
    return dialable(addresses, [settings.p2p.listen.host, ...hosts].some(isLoopback), lookup)
  }
}
