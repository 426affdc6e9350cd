import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { Received } from './sipp.js'

export interface Answer {
  /** An error status, in place of a verdict. */
  error?: number
  headers?: Record<string, string>
}

/** Takes a node's place where a test needs to see the question, or to choose the answer. */
export async function standIn({ error, headers = {} }: Answer = {}) {
  const asked: Received[] = []
  const events: unknown[] = []
  const verdict = { action: 'allow', score: 0, id: 'made-up', headers }

  const sip = createSocket('udp4').on('message', (bytes, { port, address }) => {
    const request = new Received(bytes.toString())
    if (!request.startLine.startsWith('INVITE')) return
    asked.push(request)
    const all = { 'Vouchline-Verdict': 'action=allow;score=0;id=made-up', ...headers }
    const lines = [
      `SIP/2.0 ${error ?? 302} Stand-in`,
      ...request.lines('Via|From|Call-ID|CSeq'),
      `${request.lines('To')};tag=stand-in`,
      ...(error ? [] : Object.entries(all).map((header) => header.join(': '))),
    ]
    sip.send(`${lines.join('\r\n')}\r\nContent-Length: 0\r\n\r\n`, port, address)
  })
  const http = createServer(async (request, response) => {
    const body = await text(request)
    if (request.url === '/v1/events') events.push(JSON.parse(body))
    else asked.push(new Received(body))
    response.writeHead(error ?? 200).end(JSON.stringify(error ? {} : verdict))
  })
  onTestFinished(() => {
    sip.close()
    http.close().closeAllConnections()
  })
  await once(sip.bind(0, '127.0.0.1'), 'listening')
  await once(http.listen(0, '127.0.0.1'), 'listening')

  const door = `127.0.0.1:${sip.address().port}`
  const endpoints = {
    sip: door,
    sipOutbound: door,
    http: `http://127.0.0.1:${http.address().port}`,
  }
  return { domain: 'a.example', prefix: '+1202555', proxyToken: 'any', endpoints, asked, events }
}
