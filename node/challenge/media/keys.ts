import type { RtpPacket } from './rtp.js'

/** By event code (RFC 4733 §3.2). */
const KEYS = '0123456789*#ABCD'
const PRESSES_KEPT = 16

/** Turns telephone events into key presses. */
export class KeyReader {
  readonly #seen: string[] = []

  /** All packets of one press have one timestamp, and any of them may be the one that arrives. */
  read({ ssrc, timestamp, payload }: RtpPacket): string | undefined {
    const key = payload.length >= 4 ? KEYS[payload[0] ?? -1] : undefined
    const press = `${ssrc} ${timestamp} ${key}`
    if (key === undefined || this.#seen.includes(press)) return undefined
    if (this.#seen.push(press) > PRESSES_KEPT) this.#seen.shift()
    return key
  }
}

/** The key in the body of an INFO request, as `application/dtmf-relay` or `application/dtmf`. */
export function keyInInfo(contentType: string, body: string): string | undefined {
  if (!/^application\/dtmf(?:-relay)?\s*(?:;|$)/i.test(contentType)) return undefined
  const signal = (/^[ \t]*signal[ \t]*=[ \t]*(\S+)/im.exec(body)?.[1] ?? body.trim()).toUpperCase()
  if (/^\d{1,2}$/.test(signal)) return KEYS[Number(signal)]
  return signal.length === 1 && KEYS.includes(signal) ? signal : undefined
}
