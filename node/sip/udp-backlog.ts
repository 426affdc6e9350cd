import { Backlog, type LoadGauge } from '../runtime/load-gauge.js'

const DATAGRAMS_PER_PROBE = 64
/** A full buffer loses only some probes, so one loss speaks for the next few that arrive. */
const PROBES_AFTER_LOSS = 6
/** A long wait is measured again so often, however few datagrams come. */
const RECHECK_MS = 10
/** After it, the last measurement says nothing. */
const SILENCE_MS = 250
const SECRET_BYTES = 8
const PROBE_BYTES = SECRET_BYTES + 3 * 8

/**
 * How long datagrams wait in a socket's buffer. Node tells neither its length nor when a datagram
 * came, so the socket now and then sends one to itself, and sees how long that takes.
 */
export class UdpBacklog extends Backlog {
  readonly #secret: Buffer
  #datagrams = 0
  #probedMs = 0
  #heardMs = 0
  #sent = 0
  #awaited: number | undefined
  #sinceLoss = PROBES_AFTER_LOSS

  constructor(
    gauge: LoadGauge,
    random: (bytes: number) => Buffer,
    private readonly sendToSelf: (probe: Buffer) => void,
  ) {
    super(gauge)
    this.#secret = Buffer.from(random(SECRET_BYTES))
  }

  /** Called for every datagram. Gives whether it was a probe. */
  take(bytes: Buffer): boolean {
    const { gauge } = this
    gauge.tick()
    if (gauge.tickedMs - this.#heardMs > SILENCE_MS) this.#forget()
    this.#heardMs = gauge.tickedMs
    if (bytes.length === PROBE_BYTES && this.#secret.equals(bytes.subarray(0, SECRET_BYTES))) {
      const field = (index: number): number => bytes.readDoubleBE(SECRET_BYTES + 8 * index)
      this.#measure(field(0), field(1), field(2))
      return true
    }
    const isStale = this.waitMs > RECHECK_MS && gauge.tickedMs - this.#probedMs > RECHECK_MS
    if (++this.#datagrams % DATAGRAMS_PER_PROBE === 0 || isStale) this.#probe()
    return false
  }

  #forget(): void {
    this.waitMs = 0
    this.#awaited = undefined
    this.#sinceLoss = PROBES_AFTER_LOSS
  }

  #measure(serial: number, sentMs: number, datagrams: number): void {
    this.#sinceLoss = serial === (this.#awaited ?? serial) ? this.#sinceLoss + 1 : 0
    this.#awaited = serial + 1
    const isFull = this.#sinceLoss < PROBES_AFTER_LOSS
    this.waitMs = isFull ? Infinity : this.gauge.workMs - sentMs
    this.depth = isFull ? Infinity : this.#datagrams - datagrams
  }

  #probe(): void {
    const probe = Buffer.allocUnsafe(PROBE_BYTES)
    let offset = this.#secret.copy(probe)
    for (const field of [this.#sent++, this.gauge.workMs, this.#datagrams]) {
      offset = probe.writeDoubleBE(field, offset)
    }
    this.#probedMs = this.gauge.tickedMs
    this.sendToSelf(probe)
  }
}
