import { VouchlineError } from '../errors.js'
import { contentLength, endOfHead, readHead, SIP_LIMITS, type SipHead } from './message.js'

export type Frame =
  | { kind: 'message'; head: SipHead; bytes: Buffer }
  | { kind: 'ping' }
  /** The end of this message cannot be found, so nothing after it can be read either. */
  | { kind: 'broken'; head: SipHead; error: VouchlineError }

const PING = '\r\n\r\n'

/** Cuts a byte stream into SIP messages (RFC 3261 §18.3), in time linear in the input. */
export class SipFramer {
  #space = Buffer.alloc(0)
  #start = 0
  #end = 0
  #searched = 0
  #pingProgress = 0
  #awaited: { head: SipHead; length: number } | undefined

  /** Whether part of a message has come. */
  get isMidMessage(): boolean {
    return this.#end > this.#start
  }

  *push(chunk: Buffer): Generator<Frame> {
    this.#append(chunk)
    for (let frame = this.#next(); frame; frame = this.#next()) {
      yield frame
      if (frame.kind === 'broken') return
    }
  }

  #append(chunk: Buffer): void {
    if (this.#end + chunk.length > this.#space.length) {
      // Frames already handed out still point into the old space, so it is never written again.
      const held = this.#space.subarray(this.#start, this.#end)
      this.#space = Buffer.allocUnsafe(2 * held.length + chunk.length)
      this.#start = 0
      this.#end = held.copy(this.#space)
    }
    this.#end += chunk.copy(this.#space, this.#end)
  }

  #next(): Frame | undefined {
    if (this.#skipLineEnds()) return { kind: 'ping' }
    const held = this.#space.subarray(this.#start, this.#end)
    if (!this.#awaited) {
      const headLength = endOfHead(held, Math.max(0, this.#searched - 2))
      this.#searched = held.length
      if (headLength < 0 && held.length <= SIP_LIMITS.messageBytes) return undefined
      const head = readHead(held.subarray(0, SIP_LIMITS.messageBytes))
      try {
        this.#awaited = { head, length: lengthOf(head, headLength) }
      } catch (error) {
        if (!(error instanceof VouchlineError)) throw error
        this.#start = this.#end
        return { kind: 'broken', head, error }
      }
    }
    const { head, length } = this.#awaited
    if (held.length < length) return undefined
    this.#awaited = undefined
    this.#searched = 0
    this.#start += length
    return { kind: 'message', head, bytes: held.subarray(0, length) }
  }

  /** Passes line ends between messages; true on a keep-alive (RFC 5626 §3.5.1). */
  #skipLineEnds(): boolean {
    for (; this.#start < this.#end; this.#start++) {
      const byte = this.#space[this.#start]
      const continuesPing = byte === PING.charCodeAt(this.#pingProgress)
      this.#pingProgress = continuesPing ? this.#pingProgress + 1 : 0
      if (byte !== 13 && byte !== 10) return false
      if (this.#pingProgress === PING.length) {
        this.#pingProgress = 0
        this.#start++
        return true
      }
    }
    return false
  }
}

function lengthOf(head: SipHead, headLength: number): number {
  const bodyLength = contentLength(head.headers)
  if (headLength < 0 || headLength + (bodyLength ?? 0) > SIP_LIMITS.messageBytes) {
    throw new VouchlineError('too-large', `the message is over ${SIP_LIMITS.messageBytes} bytes`)
  }
  if (bodyLength !== undefined) return headLength + bodyLength
  throw new VouchlineError('invalid-sip', head.fault ?? 'over TCP, Content-Length is required')
}
