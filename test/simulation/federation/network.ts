import { Link } from '../../../node/federation/overlay/link.js'
import type { Clock } from './clock.js'

/** Before the hello: TCP, the choice of Noise, Noise itself, and the choice of the link's protocol. */
export const HANDSHAKE_TRIPS = 4
export const ROUND_TRIP_MS = { least: 10, most: 80 }
const DIAL_TIMEOUT_MS = 8000

/** One node's place on the network, and what has passed there. */
export class Host {
  readonly ends = new Set<End>()
  peakConnections = 0
  handshakes = 0
  /** Sent and received, with their length prefixes. */
  bytes = 0
  frames = 0
  /** It has vanished without closing anything, like a machine that lost its power. */
  isGone = false
  options

  constructor(
    readonly ip: string,
    readonly place: [number, number],
  ) {}
}

/** One end of a connection. It is both the stream and the connection that a `Link` asks for. */
class End {
  far: End
  #listener
  #arrived = []
  #wake: (() => void) | undefined
  #isOpen = true

  constructor(
    private readonly clock: Clock,
    private readonly host: Host,
    private readonly delayMs: number,
    readonly direction: string,
    readonly remotePeer: string,
  ) {
    host.handshakes++
    host.peakConnections = Math.max(host.peakConnections, host.ends.add(this).size)
  }

  send(data) {
    if (this.host.isGone) return
    this.#count(data)
    this.clock.after(this.delayMs, () => this.far.#receive(data))
  }

  abort() {
    if (!this.#isOpen) return
    this.#isOpen = false
    this.host.ends.delete(this)
    this.#wake?.()
    if (!this.host.isGone) this.clock.after(this.delayMs, () => this.far.abort())
  }

  addEventListener(_: 'message', listener) {
    this.#listener = listener
  }

  async *[Symbol.asyncIterator]() {
    while (this.#isOpen) {
      if (this.#arrived.length > 0) yield this.#arrived.shift()
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve
        })
      }
    }
  }

  #receive(data) {
    if (!this.#isOpen || this.host.isGone) return
    this.#count(data)
    this.#listener?.({ data })
    this.#arrived.push(data)
    this.#wake?.()
  }

  #count({ byteLength }) {
    this.host.bytes += byteLength
    this.host.frames++
  }
}

/** In place of libp2p: hosts on a square, joined by lossless lines whose delay is their distance. */
export class Network {
  readonly #hosts = new Map<string, Host>()

  constructor(private readonly clock: Clock) {}

  /** What an overlay takes as its `startNetwork`. */
  socketFor(host: Host) {
    return async (options) => {
      host.options = options
      this.#hosts.set(host.ip, host)
      return {
        listening: [options.listen],
        dial: ([address]) => this.#dial(host, this.#hosts.get(address.host)),
        stop: async () => undefined,
      }
    }
  }

  async #dial(from: Host, to: Host | undefined) {
    const { clock } = this
    const delayMs = to ? delayBetween(from, to) : 0
    await clock.sleep(2 * HANDSHAKE_TRIPS * delayMs)
    if (!to || to.isGone || from.isGone) {
      await clock.sleep(DIAL_TIMEOUT_MS)
      throw new Error('no answer')
    }
    const near = new End(clock, from, delayMs, 'outbound', to.options.keys.peerId)
    const far = new End(clock, to, delayMs, 'inbound', from.options.keys.peerId)
    near.far = far
    far.far = near
    to.options.onLink(new Link(far, far, to.options.metrics))
    return new Link(near, near, from.options.metrics)
  }
}

function delayBetween({ place: [x, y] }: Host, { place: [farX, farY] }: Host) {
  const { least, most } = ROUND_TRIP_MS
  return Math.round((least + ((most - least) * Math.hypot(x - farX, y - farY)) / Math.SQRT2) / 2)
}
