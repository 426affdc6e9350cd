import type { RemoteInfo, Socket } from 'node:dgram'

/** So that the first reply of a long burst does not wait for the last. */
const MOST_AT_ONCE = 16

export interface Datagram {
  bytes: Buffer
  from: RemoteInfo
}

/**
 * Hands over together the datagrams that one turn of the event loop has read, and sends their
 * replies together. Nothing waits for more to come. Reading, screening and sending each find their
 * code in the processor's caches this way, where one call at a time they would drive it out.
 */
export class UdpBursts {
  #received: Datagram[] = []
  /** While a burst is handled. */
  #replies: { bytes: Buffer; port: number; address: string }[] | undefined
  #isClosed = false

  constructor(private readonly socket: Socket) {}

  listen(handle: (burst: readonly Datagram[]) => void): void {
    const handleAll = (): void => {
      const received = this.#received
      this.#received = []
      for (let first = 0; first < received.length && !this.#isClosed; first += MOST_AT_ONCE) {
        this.#replies = []
        try {
          handle(received.slice(first, first + MOST_AT_ONCE))
        } finally {
          this.#sendReplies()
        }
      }
    }
    this.socket.on('message', (bytes, from) => {
      if (this.#received.push({ bytes, from }) === 1) setImmediate(handleAll)
    })
  }

  send(bytes: Buffer, port: number, address: string): void {
    if (this.#replies) this.#replies.push({ bytes, port, address })
    else if (!this.#isClosed) this.socket.send(bytes, port, address)
  }

  /** From now on nothing is handed over or sent. */
  close(): void {
    this.#isClosed = true
  }

  #sendReplies(): void {
    const replies = this.#replies ?? []
    this.#replies = undefined
    for (const { bytes, port, address } of replies) this.send(bytes, port, address)
  }
}
