// Asks a redirect server about new callers at a steady rate, and prints how long the answers took.
// It is a process of its own, so that nothing else delays its clock.
import { createSocket } from 'node:dgram'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'

const [port, perSecond] = process.argv.slice(2).map(Number)
const socket = createSocket('udp4')
const sentMs = new Map<string, number>()
let latencies: number[] = []
let serial = 0

function send(method: string, id: string) {
  const uri = `sip:+12025559${id.slice(-3)}@b.example`
  const lines = [
    `${method} ${uri} SIP/2.0`,
    `Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK${id};rport`,
    ...[`From: <sip:+1646${id}@carrier.example>;tag=1`, `To: <${uri}>`],
    ...[`Call-ID: ${id}`, `CSeq: 1 ${method}`, 'Content-Length: 0'],
  ]
  socket.send(`${lines.join('\r\n')}\r\n\r\n`, port, '127.0.0.1')
}

socket.on('message', (bytes) => {
  const id = /Call-ID: (\d+)/.exec(`${bytes}`)[1]
  if (sentMs.has(id)) latencies.push(performance.now() - sentMs.get(id))
  sentMs.delete(id)
  send('ACK', id)
})

// Each line of input is a number of seconds to run for.
console.log('ready')
for await (const line of createInterface(process.stdin)) {
  latencies = []
  sentMs.clear()
  const startMs = performance.now()
  for (let count = 0; count < Number(line) * perSecond; count++) {
    const waitMs = startMs + (1000 * count) / perSecond - performance.now()
    if (waitMs > 0) await sleep(waitMs)
    const id = `${2_000_000 + ++serial}`
    sentMs.set(id, performance.now())
    send('INVITE', id)
  }
  await sleep(300)
  console.log(JSON.stringify({ latencies, unanswered: sentMs.size }))
}
socket.close()
