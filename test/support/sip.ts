import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect } from 'node:net'
import { expect, onTestFinished } from 'vitest'
import { parseHostPort } from '../../protocol/ip.js'

let serial = 0

/** A request with every mandatory header. A header set to undefined is left out. */
export function sipRequest({
  method = 'INVITE',
  uri = 'sip:+12025550100@b.example',
  headers = {},
  body = '',
} = {}) {
  const id = ++serial
  const all = {
    Via: `SIP/2.0/UDP proxy.example;branch=z9hG4bK${id};rport`,
    From: '<sip:+13035550142@carrier.example>;tag=1',
    To: `<${uri}>`,
    'Call-ID': `call-${id}`,
    CSeq: `1 ${method}`,
    'Content-Length': Buffer.byteLength(body),
    ...headers,
  }
  const lines = Object.entries(all).flatMap(([name, value]) =>
    value === undefined ? [] : [value].flat().map((each) => `${name}: ${each}\r\n`),
  )
  return `${method} ${uri} SIP/2.0\r\n${lines.join('')}\r\n${body}`
}

/** The ACK or CANCEL that goes with a request. */
export function following(request: string, method: string) {
  return request.replace(/^\w+/, method).replace(/(CSeq: \d+) \w+/, `$1 ${method}`)
}

/** Read without the product's parser, so that the two cannot be wrong together. */
export function readReply(text: string) {
  const all = (name: string) =>
    [...text.matchAll(new RegExp(`^${name}: ?(.*)\r$`, 'gm'))].map(([, value]) => value)
  return { text, status: Number(text.slice(8, 11)), all, header: (name: string) => all(name)[0] }
}

function conversation(send: (data: string | Buffer) => void) {
  const replies: ReturnType<typeof readReply>[] = []
  async function next(matches = (_reply) => true) {
    await expect.poll(() => replies.some(matches), { timeout: 20_000, interval: 5 }).toBe(true)
    return replies.splice(replies.findIndex(matches), 1)[0]
  }
  function ask(request: string | Buffer) {
    const branch = /branch=([^;,\s]+)/.exec(request.toString())?.[1]
    send(request)
    return next(
      (reply) =>
        reply.text.includes(`branch=${branch};`) || reply.text.includes(`branch=${branch}\r`),
    )
  }
  return { send, replies, next, ask }
}

export async function udpClient(address: string, from?: string) {
  const { host, port } = parseHostPort(address)
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4')
  onTestFinished(() => void socket.close())
  await once(socket.bind(0, from ?? host), 'listening')
  const client = conversation((data) => socket.send(data, port, host))
  socket.on('message', (bytes) => client.replies.push(readReply(bytes.toString('latin1'))))
  return { ...client, port: socket.address().port }
}

export async function tcpClient(address: string, localAddress?: string) {
  const socket = connect({ ...parseHostPort(address), localAddress, noDelay: true })
  onTestFinished(() => void socket.destroy())
  const closed = new Promise((resolve) => socket.on('close', resolve))
  await once(socket, 'connect')
  const client = conversation((data) => socket.write(data))
  let received = ''
  let read = 0
  socket.on('error', () => undefined)
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1')
    const texts = received.match(/SIP\/2\.0 \d[\s\S]*?\r\n\r\n/g) ?? []
    client.replies.push(...texts.slice(read).map(readReply))
    read = texts.length
  })
  return { ...client, socket, closed, received: () => received }
}
