import type { Connection, Stream } from '@libp2p/interface'
import { decode, encode } from 'it-length-prefixed'
import { VouchlineError } from '../../../protocol/errors.js'
import { type Frame, frameSchema, MOST_FRAME_BYTES } from '../../../protocol/peer-messages.js'
import type { Metrics } from '../../runtime/metrics.js'

/** A peer that reads this much too slowly loses its link. */
const MOST_UNSENT_BYTES = 8 * 1024 * 1024
const FAREWELL_MS = 2000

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
  #lastId = 0
  #isOpen = true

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
    return new Promise((resolve, reject) => {
      if (!this.#isOpen) return reject(unanswered('the link is closed'))
      const timer = setTimeout(() => this.#awaited.get(id)?.({ error: 'timeout' }), timeoutMs)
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
    try {
      for await (const chunk of decode(this.stream, { maxDataLength: MOST_FRAME_BYTES })) {
        if (!this.#isOpen) break
        this.metrics.peerBytes.inc({ direction: 'received' }, chunk.byteLength)
        this.#deliver(parseFrame(chunk.subarray()), chunk.byteLength)
      }
      return undefined
    } catch (error) {
      if (error instanceof VouchlineError) return error
      const isTooLong = error instanceof Error && /^InvalidDataLength/.test(error.name)
      return isTooLong ? new VouchlineError('too-large', 'it sent an oversized frame') : undefined
    } finally {
      this.abort()
    }
  }

  #deliver(frame: Frame, bytes: number): void {
    if ('re' in frame) {
      this.#awaited.get(frame.re)?.(frame)
      return
    }
    const { method, id, body } = frame
    this.onMessage({
      method,
      body,
      bytes,
      reply: (result) => (id === undefined ? undefined : this.#send({ re: id, ...result })),
    })
  }
}

function parseFrame(bytes: Uint8Array): Frame {
  try {
    return frameSchema.parse(JSON.parse(new TextDecoder().decode(bytes)))
  } catch {
    throw new VouchlineError('invalid-input', 'it sent an unreadable frame')
  }
}
