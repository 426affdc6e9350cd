import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect } from 'node:net'
import { parseHostPort } from '../../../protocol/ip.js'
import { readHead, topVia } from '../../../protocol/sip/message.js'
import { udpReplyPort } from '../../../protocol/sip/reply.js'
import type { Target } from '../target.js'
import { SIP_REQUESTS } from '../targets/sip.js'
import { TOKEN_HEADERS } from '../targets/tokens.js'
import { expectNoFault, node } from './node.js'

const MOST_DATAGRAM_BYTES = 65_000
const PATIENCE_MS = 10
const proofs = Object.entries(TOKEN_HEADERS).map(([name, value]) => `${name}: ${value}\r\n`)
const seeds = [...SIP_REQUESTS, SIP_REQUESTS[0].replace('CSeq', `${proofs.join('')}CSeq`)]
let serial = 0

/** With the branch of the last one, the node would only repeat its reply. */
const asNew = (bytes: Buffer) =>
  Buffer.from(bytes.toString('latin1').replace('z9hG4bK', `$&${++serial}-`), 'latin1')

/** Gives the start of the reply. The node rightly waits for the rest of many a mutated message. */
async function overTcp(address: string, bytes: Buffer) {
  const socket = connect(parseHostPort(address)).on('error', () => undefined)
  const reply = await new Promise((resolve) => {
    socket.once('data', resolve).once('close', resolve)
    socket.write(bytes, () => setTimeout(resolve, PATIENCE_MS))
  })
  socket.destroy()
  expectNoFault()
  return reply
}

export const udp = createSocket('udp4')
await once(udp.bind(0, '127.0.0.1'), 'listening')

/** The answer to a probe shows that the node has read the datagram before it, and lives. */
async function overUdp(address: string, bytes: Buffer) {
  const via = topVia(readHead(bytes).headers)
  // Without rport, the reply would go to whoever has the port that the mutation wrote.
  if (bytes.length > MOST_DATAGRAM_BYTES || (via && udpReplyPort(via) !== undefined)) return false
  const { host, port } = parseHostPort(address)
  const id = `probe-${++serial}`
  const probe = [
    'OPTIONS sip:b.example SIP/2.0',
    `Via: SIP/2.0/UDP ${host};rport;branch=z9hG4bK${id}`,
    ...['From: <sip:a.example>;tag=1', 'To: <sip:b.example>', `Call-ID: ${id}`, 'CSeq: 1 OPTIONS'],
  ]
  const send = (data: string | Buffer) => udp.send(data, port, host)
  const sendProbe = () => send(`${probe.join('\r\n')}\r\n\r\n`)
  // Repeats of unacknowledged replies can fill this socket's buffer.
  const again = setInterval(sendProbe, 200)
  await new Promise((resolve) => {
    udp.removeAllListeners('message')
    udp.on('message', (reply) => reply.includes(`Call-ID: ${id}\r`) && resolve(true))
    send(bytes)
    sendProbe()
  })
  clearInterval(again)
  expectNoFault()
  return true
}

const { sip, sipOutbound, http } = node.endpoints()
const HEAD = 'HTTP/1.1\r\nHost: b.example\r\nAuthorization: Bearer TOKEN\r\nConnection: close'
const BODY = 'from=+13035550142&to=100'

export const socketTargets: Target[] = [
  {
    name: 'door sip udp',
    seeds,
    read: (_, bytes) => overUdp(sip, asNew(bytes)),
    mostBytes: MOST_DATAGRAM_BYTES,
  },
  { name: 'door sip tcp', seeds, read: (_, bytes) => overTcp(sip, asNew(bytes)), effort: 0.5 },
  {
    name: 'door sip outbound',
    seeds: seeds.map((seed) => seed.replaceAll('303', '202')),
    read: (_, bytes) => overUdp(sipOutbound, asNew(bytes)),
    mostBytes: MOST_DATAGRAM_BYTES,
    effort: 0.5,
  },
  {
    name: 'door http bytes',
    seeds: [
      `GET /v1/screen?${BODY}&format=text ${HEAD}\r\nVouchline-User: ann\r\n\r\n`,
      `POST /v1/screen ${HEAD}\r\nContent-Type: application/x-www-form-urlencoded\r\nTransfer-Encoding: chunked\r\n\r\n18\r\n${BODY}\r\n0\r\n\r\n`,
      `GET /console/icon.svg ${HEAD}\r\nIf-None-Match: "a"\r\nAccept-Encoding: gzip;q=1\r\n\r\n`,
    ],
    read: (_, bytes) =>
      overTcp(
        new URL(http).host,
        Buffer.from(bytes.toString('latin1').replace('TOKEN', node.token), 'latin1'),
      ),
    effort: 0.5,
  },
]
