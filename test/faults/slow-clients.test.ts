import { once } from 'node:events'
import { connect } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { HTTP_LIMITS } from '../../node/http/server.js'
import { TCP_LIMITS } from '../../node/sip/transport.js'
import { sipRequest, tcpClient } from '../support/sip.js'
import { ProcessNode } from './support.js'

async function open(port: number) {
  const socket = connect(port, '127.0.0.1').on('error', () => undefined)
  onTestFinished(() => void socket.destroy())
  await once(socket, 'connect')
  return socket
}

/** A third say nothing, a third stop in the head of a request, and a third in its body. */
async function crowd(port: number, count: number, head: string) {
  const sockets = []
  while (sockets.length < count) {
    sockets.push(...(await Promise.all(Array.from({ length: 50 }, () => open(port)))))
  }
  for (const [index, socket] of sockets.entries()) {
    socket.resume().write(['', head.slice(0, 30), `${head}{`][index % 3])
  }
  return () => sockets.filter((socket) => !socket.destroyed).length
}

test('clients that hold every connection, send slowly or never read keep no call from its answer', async () => {
  const node = await (await new ProcessNode().init()).start()
  const [sipPort, httpPort] = ['sip', 'http'].map((door) =>
    Number(node.endpoints[door].split(':').at(-1)),
  )
  const head = (line: string, more = '') =>
    `${line} HTTP/1.1\r\nHost: node\r\nAuthorization: Bearer ${node.token}\r\n${more}\r\n`
  const sipProxy = await tcpClient(node.endpoints.sip)
  const httpProxy = await open(httpPort)
  async function expectAnswers() {
    expect((await sipProxy.ask(sipRequest())).status).toBe(302)
    expect((await (await tcpClient(node.endpoints.sip)).ask(sipRequest())).status).toBe(302)
    for (const socket of [httpProxy, await open(httpPort)]) {
      socket.write(head('GET /v1/screen?from=3035550142&to=2025550100'))
      expect(`${await once(socket, 'data')}`).toContain('action=allow')
    }
  }
  await expectAnswers()

  const openSip = await crowd(
    sipPort,
    TCP_LIMITS.connections + 100,
    sipRequest({ headers: { 'Content-Length': 500 } }),
  )
  const tokenless = 'POST /v1/screen HTTP/1.1\r\nHost: node\r\nContent-Length: 500\r\n\r\n'
  const openHttp = await crowd(httpPort, HTTP_LIMITS.connections + 100, tokenless)
  await expectAnswers()
  await expect.poll(openSip).toBeLessThan(TCP_LIMITS.connections)
  await expect.poll(openHttp).toBeLessThan(HTTP_LIMITS.connections)
  for (const door of ['sip', 'http']) {
    expect(
      await node.metric('dropped_total', `door="${door}",reason="connections"`),
    ).toBeGreaterThan(0)
  }

  // Each is owed far more than the kernel's buffers hold.
  const [deafSip, deafHttp] = [await open(sipPort), await open(httpPort)]
  const Via = `SIP/2.0/TCP proxy.example;branch=z9hG4bK${'x'.repeat(15_000)}`
  const question = sipRequest({ method: 'OPTIONS', uri: 'sip:node', headers: { Via } })
  deafHttp.write(head('GET /metrics').repeat(2000))
  deafSip.write(question.repeat(2000))
  await expectAnswers()
  await expect.poll(() => deafSip.destroyed).toBe(true)
  await expectAnswers()
})
