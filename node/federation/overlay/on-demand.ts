import { SECOND_MS } from '../../../protocol/time.js'
import { TokenBucket } from '../../runtime/token-bucket.js'
import type { Target } from './attempts.js'
import type { DiallerParts } from './dialler.js'
import type { Peer } from './peers.js'

/** Whoever calls can provoke a handshake, by showing a number of any member. */
const DIALS = { burst: 16, perSecond: 20 }
const TICK_MS = 50
const LONGEST_WAIT_MS = 5 * SECOND_MS
const MOST_AWAITED = 64
const NOBODY: Promise<undefined> = Promise.resolve(undefined)

interface Wait {
  promise: Promise<Peer | undefined>
  resolve(peer: Peer | undefined): void
  target: Target
  untilMs: number
}

/** Links to members that a query needs, whether or not they are among this node's neighbours. */
export class OnDemand {
  readonly #waits = new Map<string, Wait>()
  readonly #allowance = new TokenBucket(DIALS.burst, DIALS.perSecond)
  #timer: NodeJS.Timeout | undefined
  #isOn = false

  constructor(private readonly parts: DiallerParts) {}

  start(): void {
    this.#isOn = true
    this.parts.peers.on('up', (peer) => this.#settle(peer.id, peer))
  }

  stop(): void {
    this.#isOn = false
    clearTimeout(this.#timer)
    for (const peerId of this.#waits.keys()) this.#settle(peerId, undefined)
  }

  /** Never rejects. Nobody is kept waiting for a node whose dial has just failed. */
  reach(peerId: string): Promise<Peer | undefined> {
    const { peers, membership, directory, attempts } = this.parts
    const peer = peers.get(peerId)
    if (peer?.link.isOpen) return Promise.resolve(peer)
    const awaited = this.#waits.get(peerId)
    if (awaited) return awaited.promise
    const addresses = directory.addresses.get(peerId)
    if (!this.#isOn || !addresses?.length || peerId === membership.keys.peerId) return NOBODY
    if (!membership.active || this.#waits.size >= MOST_AWAITED) return NOBODY

    const target: Target = { key: peerId, peerId, addresses, role: 'query' }
    if (attempts.isDown(target)) {
      if (performance.now() >= attempts.progressOf(target).dueMs) this.#dial(target)
      return NOBODY
    }
    const untilMs = performance.now() + LONGEST_WAIT_MS
    let resolve: Wait['resolve'] = () => undefined
    const promise = new Promise<Peer | undefined>((settle) => {
      resolve = settle
    })
    this.#waits.set(peerId, { promise, resolve, target, untilMs })
    this.#advance()
    return promise
  }

  /** Dials for those who wait, in order of arrival, and gives up where there is no hope. */
  #advance(): void {
    for (const [peerId, { target, untilMs }] of this.#waits) {
      if (this.parts.attempts.isDown(target) || performance.now() > untilMs)
        this.#settle(peerId, undefined)
      else this.#dial(target)
    }
    if (this.#waits.size === 0) return
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      this.#advance()
    }, TICK_MS).unref()
  }

  #dial(target: Target): void {
    const { attempts, chores } = this.parts
    if (attempts.progressOf(target).isDialling || !this.#allowance.take(performance.now())) return
    chores.run('dialling for a query', async () => {
      if (!(await attempts.dial(target))) this.#settle(target.key, undefined)
    })
  }

  #settle(peerId: string, peer: Peer | undefined): void {
    this.#waits.get(peerId)?.resolve(peer)
    this.#waits.delete(peerId)
  }
}
