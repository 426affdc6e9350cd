import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { FastifyInstance } from 'fastify'
import { atMost } from '../runtime/at-most.js'

/** Has `close` wait for the answers under way, for so long at most. Later requests get 503. */
export function drainOnClose(app: FastifyInstance, patienceMs: () => number): void {
  const underway = new Set<ServerResponse>()
  let onIdle: (() => void) | undefined
  function done(this: ServerResponse): void {
    underway.delete(this)
    if (underway.size === 0) onIdle?.()
  }
  app.server.on('request', (_, response: ServerResponse) => {
    underway.add(response.on('close', done))
  })
  const sockets = new Set<Socket>()
  app.server.on('connection', (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)))
  })
  app.addHook('preClose', async () => {
    const idle = new Promise<void>((resolve) => {
      onIdle = resolve
    })
    if (underway.size > 0) await atMost(patienceMs(), idle)
    // The server would wait for a client that has not finished its TLS handshake.
    for (const socket of sockets) socket.destroy()
  })
}
