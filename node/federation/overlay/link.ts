import type { Connection, Stream } from '@libp2p/interface'
import { decode, encode } from 'it-length-prefixed'
import { VouchlineError } from '../../../protocol/errors.js'
import { type Frame, frameSchema, MOST_FRAME_BYTES, PING } from '../../../protocol/peer-messages.js'
import type { Metrics } from '../../runtime/metrics.js'
import { pace } from '../../runtime/pace.js'

/** A peer that reads this much too slowly loses its link. */
const MOST_UNSENT_BYTES = 8 * 1024 * 1024
/** A peer that gets this far ahead of the reading is flooding. */
const MOST_UNREAD_BYTES = 8 * 1024 * 1024
const FAREWELL_MS = 2000
export const REPLY_TIMEOUT_MS = 5000

export interface Incoming {
  method: string
  body: unknown
  bytes: number
  /** Does nothing for a notice. `error` is a fixed word, never an inner message. */
  reply(result: { body: unknown } | { error: string }): void
}

export function unanswered(why: string): VouchlineError {
  return new VouchlineError('unavailable', why)
}

/** Requests, replies and notices over the one stream of a connection. */
export class Link {
  onMessage: (incoming: Incoming) => void = () => this.abort()
  /** Resolves when the link is over, with what the peer did wrong if that ended it. */
  readonly ended: Promise<VouchlineError | undefined>
  readonly #awaited = new Map<
    number,
    (reply: { body?: unknown; error?: string | undefined }) => void
  >()
  /** When the peer last sent anything. Like `usedMs`, it is on a clock that never jumps. */
  heardMs = performance.now()
  /** When either side last asked for more than a sign of life. */
  usedMs = performance.now()
  #lastId = 0
  #replies = 0
  #isOpen = true
  #isProbing = false

  constructor(
    private readonly stream: Stream,
    readonly connection: Connection,
    private readonly metrics: Metrics,
  ) {
    stream.maxWriteBufferLength = MOST_UNSENT_BYTES
    this.ended = this.#read()
  }

  /** What the Noise handshake proved. */
  get peerId(): string {
    return this.connection.remotePeer.toString()
  }

  get isOutbound(): boolean {
    return this.connection.direction === 'outbound'
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  request(method: string, body: unknown, timeoutMs: number): Promise<unknown> {
    const id = ++this.#lastId
    this.usedMs = performance.now()
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) return reject(unanswered('the link is closed'))
      const timer = setTimeout(() => {
        this.#awaited.get(id)?.({ error: 'timeout' })
        this.probe()
      }, timeoutMs)
      this.#awaited.set(id, (reply) => {
        clearTimeout(timer)
        this.#awaited.delete(id)
        if (reply.error === undefined) resolve(reply.body)
        else reject(unanswered(`no answer (${JSON.stringify(reply.error)})`))
      })
      this.#send({ method, id, body })
    })
  }

  notify(method: string, body: unknown): void {
    this.#send({ method, body })
  }

  /** Ends the link unless the peer shows in time that it is alive. */
  probe(): void {
    if (this.#isProbing || !this.#isOpen) return
    this.#isProbing = true
    const id = ++this.#lastId
    // One more turn first, in case the reply is here and it was this node that stood still.
    const giveUp = (): void => void setImmediate(() => this.#awaited.has(id) && this.abort())
    const timer = setTimeout(giveUp, REPLY_TIMEOUT_MS).unref()
    this.#awaited.set(id, () => {
      clearTimeout(timer)
      this.#awaited.delete(id)
      this.#isProbing = false
    })
    this.#send({ method: PING.name, id, body: {} })
  }

  /** Stops listening, and gives the peer a moment to read the last reply and hang up. */
  dismiss(): void {
    this.onMessage = () => this.abort()
    setTimeout(() => this.abort(), FAREWELL_MS).unref()
  }

  abort(): void {
    if (!this.#isOpen) return
    this.#isOpen = false
    for (const settle of this.#awaited.values()) settle({ error: 'closed' })
    this.connection.abort(new Error('link closed'))
  }

  #send(frame: Frame): void {
    if (!this.#isOpen) return
    const bytes = encode.single(Buffer.from(JSON.stringify(frame)))
    this.metrics.peerBytes.inc({ direction: 'sent' }, bytes.byteLength)
    try {
      this.stream.send(bytes)
    } catch {
      this.abort()
    }
  }

  async #read(): Promise<VouchlineError | undefined> {
    let unread = 0
    let fault: VouchlineError | undefined
    this.stream.addEventListener('message', ({ data }) => {
      unread += data.byteLength
      if (unread <= MOST_UNREAD_BYTES) return
      fault = new VouchlineError('flood', 'it sends faster than this node can read')
      this.abort()
    })
    const rest = pace()
    try {
      for await (const chunk of decode(this.stream, { maxDataLength: MOST_FRAME_BYTES })) {
        if (!this.#isOpen) break
        const bytes = chunk.byteLength
        this.heardMs = performance.now()
        unread -= bytes + prefixLength(bytes)
        this.metrics.peerBytes.inc({ direction: 'received' }, bytes)
        this.#deliver(parseFrame(chunk.subarray()), bytes)
        if (unread > 0) await rest()
      }
      return fault
    } catch (error) {
      if (error instanceof VouchlineError) return error
      const isTooLong = error instanceof Error && /^InvalidDataLength/.test(error.name)
      return isTooLong ? new VouchlineError('too-large', 'it sent an oversized frame') : fault
    } finally {
      this.abort()
    }
  }

  #deliver(frame: Frame, bytes: number): void {
    if ('re' in frame) {
      // Replies pass no allowance, so there must be no more of them than requests.
      if (++this.#replies > this.#lastId)
        throw new VouchlineError('flood', 'it answers what was not asked')
      this.#awaited.get(frame.re)?.(frame)
      return
    }
    const { method, id, body } = frame
    if (id !== undefined && method !== PING.name) this.usedMs = this.heardMs
    this.onMessage({
      method,
      body,
      bytes,
      reply: (result) => (id === undefined ? undefined : this.#send({ re: id, ...result })),
    })
  }
}

/** A varint holds 7 bits a byte. */
function prefixLength(bytes: number): number {
  return Math.ceil((32 - Math.clz32(bytes)) / 7)
}

function parseFrame(bytes: Uint8Array): Frame {
  try {
    return frameSchema.parse(JSON.parse(new TextDecoder().decode(bytes)))
  } catch {
    throw new VouchlineError('invalid-input', 'it sent an unreadable frame')
  }
}
