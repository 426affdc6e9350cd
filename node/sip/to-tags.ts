import { randomHex } from '../runtime/random.js'

const ACK = Buffer.from('ACK ').readUInt32BE(0)
const PARAMETER = ';tag='
const BYTES = { start: 2, rest: 6 }

/** Makes a door's To tags, and finds one in an ACK, which then need not be parsed. */
export class ToTags {
  readonly #randomHex: (bytes: number) => string
  /** Common to them all. */
  readonly #start: string
  readonly #marker: Buffer

  constructor(random: (bytes: number) => Buffer) {
    this.#randomHex = randomHex(random)
    this.#start = this.#randomHex(BYTES.start)
    this.#marker = Buffer.from(PARAMETER + this.#start)
  }

  next(): string {
    return this.#start + this.#randomHex(BYTES.rest)
  }

  /** Undefined for another method, or where the tag is not written as this door wrote it. */
  inAck(bytes: Buffer): string | undefined {
    if (bytes.length < 4 || bytes.readUInt32BE(0) !== ACK) return undefined
    const at = bytes.indexOf(this.#marker)
    if (at < 0) return undefined
    const start = at + PARAMETER.length
    return bytes.toString('latin1', start, start + 2 * (BYTES.start + BYTES.rest))
  }
}
