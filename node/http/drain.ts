import type { ServerResponse } from 'node:http'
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
  app.addHook('preClose', async () => {
    if (underway.size === 0) return
    const idle = new Promise<void>((resolve) => {
      onIdle = resolve
    })
    await atMost(patienceMs(), idle)
  })
}
