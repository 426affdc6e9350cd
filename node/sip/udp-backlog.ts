import { SECOND_MS } from '../../protocol/time.js'
import { Backlog, type LoadGauge } from '../runtime/load-gauge.js'

const DATAGRAMS_PER_PROBE = 64
/** A long wait is measured again so often, however few datagrams come. */
const RECHECK_MS = 10
/** After so long without a datagram, the last measurement says nothing. */
const SILENCE_MS = 250
/** If no probe comes back for so long, something such as a firewall eats them. */
const DEAFNESS_MS = SECOND_MS
/** A buffer that has just filled is too small for a long wait, so it is kept nearly empty. */
const CRAMPED = { forMs: SECOND_MS, datagramsPerProbe: 16, depth: 32 }
/** Linux charges a buffer up to 2,304 bytes for a datagram that fits one packet, and 768 at least. */
const BYTES_PER_DATAGRAM = 2560
const LOST_AFTER_ROOMS = 4
const SECRET_BYTES = 8
const PROBE_BYTES = SECRET_BYTES + 8

interface Probe {
  serial: number
  /** The gauge's `workMs`, and the count of datagrams read, when it was sent. */
  sentMs: number
  datagrams: number
}

/**
 * How long datagrams wait in a socket's buffer. Node tells neither its length nor when a datagram
 * came, so the socket now and then sends one to itself, and sees how long that takes.
 */
export class UdpBacklog extends Backlog {
  readonly #secret: Buffer
  /** How many datagrams surely fit. */
  readonly #room: number
  #awaited: Probe[] = []
  #measured = { waitMs: 0, depth: 0 }
  #last: Probe = { serial: 0, sentMs: 0, datagrams: 0 }
  #datagrams = 0
  #heardMs = 0
  #crampedUntilMs = 0
  /** Until a probe has come back, one that stays out proves nothing. */
  #isDeaf = true

  constructor(
    gauge: LoadGauge,
    bufferBytes: number,
    random: (bytes: number) => Buffer,
    private readonly sendToSelf: (probe: Buffer) => void,
  ) {
    super(gauge)
    this.#room = bufferBytes / BYTES_PER_DATAGRAM
    this.#secret = Buffer.from(random(SECRET_BYTES))
  }

  /** Called for every datagram. Gives whether it was a probe. */
  take(bytes: Buffer): boolean {
    this.gauge.tick()
    const { tickedMs, workMs } = this.gauge
    if (tickedMs - this.#heardMs > SILENCE_MS) this.#forget()
    this.#heardMs = tickedMs
    if (bytes.length === PROBE_BYTES && this.#secret.equals(bytes.subarray(0, SECRET_BYTES))) {
      this.#noteReturn(bytes.readDoubleBE(SECRET_BYTES))
      return true
    }
    this.#datagrams++
    const isCramped = tickedMs < this.#crampedUntilMs
    this.#estimate(isCramped)
    const every = isCramped ? CRAMPED.datagramsPerProbe : DATAGRAMS_PER_PROBE
    const isStale = this.waitMs > RECHECK_MS && workMs - this.#last.sentMs > RECHECK_MS
    if (this.#datagrams - this.#last.datagrams >= every || isStale) this.#probe()
    return false
  }

  #estimate(isCramped: boolean): void {
    const oldest = this.#awaited[0]
    const outMs = oldest ? this.gauge.workMs - oldest.sentMs : 0
    const passed = oldest ? this.#datagrams - oldest.datagrams : 0
    if (outMs > DEAFNESS_MS) {
      this.#isDeaf = true
      this.#forget()
    }
    const { waitMs, depth } = this.#measured
    const isFull =
      depth > this.#room ||
      passed > LOST_AFTER_ROOMS * this.#room ||
      (isCramped && this.isOverloaded && Math.max(depth, passed) > CRAMPED.depth)
    if (this.#isDeaf) this.#set(0, 0)
    else if (isFull) this.#set(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY)
    // A probe that is still out tells of a long wait sooner, but also of one that is shrinking.
    else this.#set(this.isOverloaded ? Math.max(waitMs, outMs) : waitMs, depth)
  }

  #set(waitMs: number, depth: number): void {
    this.waitMs = waitMs
    this.depth = depth
  }

  #noteReturn(serial: number): void {
    this.#isDeaf = false
    const index = this.#awaited.findIndex((probe) => probe.serial === serial)
    const probe = this.#awaited.splice(0, index + 1).at(-1)
    if (!probe) return
    const depth = this.#datagrams - probe.datagrams
    if (index > 0 || depth > this.#room) this.#crampedUntilMs = this.gauge.tickedMs + CRAMPED.forMs
    this.#measured = { waitMs: this.gauge.workMs - probe.sentMs, depth }
  }

  #forget(): void {
    this.#awaited = []
    this.#measured = { waitMs: 0, depth: 0 }
  }

  #probe(): void {
    const serial = this.#last.serial + 1
    this.#last = { serial, sentMs: this.gauge.workMs, datagrams: this.#datagrams }
    this.#awaited.push(this.#last)
    const bytes = Buffer.allocUnsafe(PROBE_BYTES)
    bytes.writeDoubleBE(serial, this.#secret.copy(bytes))
    this.sendToSelf(bytes)
  }
}
