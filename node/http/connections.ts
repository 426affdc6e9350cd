import type { IncomingMessage, Server } from 'node:http'
import type { Socket } from 'node:net'
import { ConnectionLimit, type Seat } from '../runtime/connection-limit.js'

/** Bounds a server's connections. Gives the function to call for each request with a valid token. */
export function limitConnections(
  server: Server,
  most: number,
  onEvicted: () => void,
): (request: IncomingMessage) => void {
  const limit = new ConnectionLimit(most, onEvicted)
  // With TLS, a request's socket is another object than the one that was accepted.
  const byAddress = new Map<string, Seat>()
  const bySocket = new WeakMap<Socket, Seat>()
  server.on('connection', (socket: Socket) => {
    const [key, seat] = [keyOf(socket), limit.admit(socket)]
    byAddress.set(key, seat)
    socket.once('close', () => byAddress.get(key) === seat && byAddress.delete(key))
  })
  return ({ socket }) => {
    let seat = bySocket.get(socket)
    if (!seat) {
      seat = byAddress.get(keyOf(socket))
      if (!seat) return
      bySocket.set(socket, seat)
    }
    limit.noteUse(seat)
  }
}

function keyOf({ remoteAddress, remotePort }: Socket): string {
  return `${remoteAddress} ${remotePort}`
}
