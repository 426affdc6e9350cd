import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { onTestFinished } from 'vitest'

/** A TCP relay on loopback that a test can cut, stall, slow down and mend. */
export async function cable(targetPort: () => number) {
  const sockets = new Set<Socket>()
  let isCut = false
  let isStalled = false
  let delayMs = 0
  const server = createServer((near) => {
    if (isCut) return void near.destroy()
    const far = connect(targetPort(), '127.0.0.1')
    for (const [one, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(one)
      // In a chain, so that nothing overtakes when the delay changes.
      let passed: Promise<unknown> = Promise.resolve()
      const pass = (work: () => void) => {
        passed = Promise.all([passed, delayMs > 0 && sleep(delayMs)]).then(work)
      }
      one
        .setNoDelay(true)
        .on('error', () => undefined)
        .on('close', () => pass(() => other.destroy()))
        .on('data', (data) => pass(() => other.write(data)))
      if (isStalled) one.pause()
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const cut = () => {
    isCut = true
    for (const socket of sockets) socket.destroy()
  }
  onTestFinished(() => {
    cut()
    server.close()
  })
  const mend = () => {
    isCut = false
    isStalled = false
    delayMs = 0
    for (const socket of sockets) socket.resume()
  }
  /** Connections stay open, and new ones are accepted, but nothing passes. */
  const stall = () => {
    isStalled = true
    for (const socket of sockets) socket.pause()
  }
  const slow = (eachWayMs: number) => {
    delayMs = eachWayMs
  }
  return { port: server.address().port, cut, stall, slow, mend }
}

export function overlayPort(node) {
  return Number(node.endpoints.p2p.split('/')[4])
}
