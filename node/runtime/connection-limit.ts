import type { Socket } from 'node:net'

/** So many newcomers may be between connecting and their first request. */
const NEWCOMERS = 32

export interface Seat {
  /** Higher is more recent. */
  lastUse: number
  hasProven: boolean
}

/**
 * Bounds a server's connections by closing the least useful one. Were the newest refused instead,
 * whoever holds many open and says nothing would shut the proxy out.
 */
export class ConnectionLimit {
  readonly #seats = new Map<Socket, Seat>()
  #uses = 0

  constructor(
    private readonly most: number,
    private readonly onEvicted: () => void,
  ) {}

  admit(socket: Socket): Seat {
    if (this.#seats.size >= this.most) this.#evict()
    const seat = { lastUse: ++this.#uses, hasProven: false }
    this.#seats.set(socket, seat)
    socket.once('close', () => this.#seats.delete(socket))
    return seat
  }

  /** The connection has brought a request that the node is there for. */
  noteUse(seat: Seat): void {
    seat.lastUse = ++this.#uses
    seat.hasProven = true
  }

  #evict(): void {
    let unproven = 0
    for (const { hasProven } of this.#seats.values()) if (!hasProven) unproven++
    let idlest: Socket | undefined
    let earliest = Number.POSITIVE_INFINITY
    for (const [socket, { lastUse, hasProven }] of this.#seats) {
      if (lastUse >= earliest || (hasProven && unproven > NEWCOMERS)) continue
      idlest = socket
      earliest = lastUse
    }
    if (!idlest) return
    this.#seats.delete(idlest.destroy())
    this.onEvicted()
  }
}
