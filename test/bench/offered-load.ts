// Offers calls to one door of a node. It must cost less than the node's cheapest answer, so it
// writes and reads plain text, with no SIP or HTTP library.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

export const DOORS = ['udp', 'tcp', 'http'] as const
export type Door = (typeof DOORS)[number]

const HTTP_CONNECTIONS = 256
const SDP =
  'v=0\r\no=- 1 1 IN IP4 192.0.2.10\r\ns=-\r\nc=IN IP4 192.0.2.10\r\nt=0 0\r\nm=audio 6000 RTP/AVP 0 8\r\n'
const MOST_AT_A_TIME = 64
let serial = 0

/** Each call comes from a new number. */
const callerOf = (id: number) => `+1646${2_000_000 + (id % 8_000_000)}`
const calleeOf = (id: number) => `+1202555${1000 + (id % 4000)}`

function sip(method: string, id: number, door: Door, toTag = '') {
  const uri = `sip:${calleeOf(id)}@b.example;user=phone`
  const rest =
    method === 'ACK'
      ? 'Content-Length: 0\r\n\r\n'
      : `Contact: <sip:${callerOf(id)}@192.0.2.10>\r\nVouchline-Source: 192.0.2.10\r\n` +
        `Content-Type: application/sdp\r\nContent-Length: ${SDP.length}\r\n\r\n${SDP}`
  return (
    `${method} ${uri} SIP/2.0\r\nVia: SIP/2.0/${door.toUpperCase()} 127.0.0.1;branch=z9hG4bK${id};rport\r\n` +
    `From: <sip:${callerOf(id)}@carrier.example;user=phone>;tag=1\r\nTo: <${uri}>${toTag}\r\n` +
    `Call-ID: ${id}\r\nCSeq: 1 ${method}\r\nMax-Forwards: 69\r\n${rest}`
  )
}

function post(id: number, token: string) {
  const body = `{"from":"${callerOf(id)}","to":"${calleeOf(id)}","callId":"${id}","source":"192.0.2.10"}`
  return (
    `POST /v1/screen HTTP/1.1\r\nHost: node\r\nAuthorization: Bearer ${token}\r\n` +
    `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`
  )
}

export interface Tally {
  offered: number
  screened: number
  shed: number
  /** Answers that let no call through. */
  refused: number
  /** Of every answer, in order of arrival. */
  waitsMs: number[]
  lastShed?: string
}

/** A proxy that asks about calls, and acknowledges the answers. */
export async function loadOn(door: Door, endpoints, token: string) {
  const port = Number((door === 'http' ? endpoints.http : endpoints.sip).split(':').at(-1))
  const sentMs = new Map<number, number>()
  let tally: Tally
  let onAnswer = (): void => undefined
  const note = (id: number, reply: string) => {
    const startMs = sentMs.get(id)
    if (startMs === undefined) return
    sentMs.delete(id)
    tally.waitsMs.push(performance.now() - startMs)
    if (!/^(?:SIP\/2.0 302|HTTP\/1.1 200)/.test(reply)) tally.refused++
    else if (!reply.includes('unchecked=overload')) tally.screened++
    else {
      tally.shed++
      tally.lastShed = reply
    }
    onAnswer()
  }
  const wire = await (door === 'http' ? overHttp(port, token, note) : overSip(door, port, note))
  const call = () => {
    tally.offered++
    sentMs.set(++serial, performance.now())
    wire.ask(serial)
  }
  async function run(offer: () => Promise<void>, patienceMs: number) {
    tally = { offered: 0, screened: 0, shed: 0, refused: 0, waitsMs: [] }
    await offer()
    onAnswer = () => undefined
    // The patience is for silence, so that a late answer is not taken for a lost one.
    for (let [silentMs, left] = [0, sentMs.size]; sentMs.size > 0 && silentMs < patienceMs; ) {
      await sleep(10)
      silentMs = sentMs.size < left ? 0 : silentMs + 10
      left = sentMs.size
    }
    sentMs.clear()
    return tally
  }
  return {
    close: wire.close,
    /** A steady rate, whatever comes back. */
    atRate: (perSecond: number, seconds: number, patienceMs = 2000) =>
      run(async () => {
        const startMs = performance.now()
        for (let ms = 0; ms < seconds * 1000; ms = performance.now() - startMs) {
          const due = (ms * perSecond) / 1000 - tally.offered
          for (let count = 0; count < Math.min(due, MOST_AT_A_TIME); count++) call()
          await (due > MOST_AT_A_TIME ? new Promise(setImmediate) : sleep(1))
        }
      }, patienceMs),
    /** Keeps so many calls waiting until `isDone`. */
    waiting: (count: number, isDone: (tally: Tally) => boolean, patienceMs = 2000) =>
      run(async () => {
        onAnswer = call
        for (let each = 0; each < count; each++) call()
        while (!isDone(tally)) await sleep(10)
      }, patienceMs),
  }
}

async function overSip(door: Door, port: number, note) {
  let send: (text: string) => void
  const take = (reply: string) => {
    const id = Number.parseInt(reply.slice(reply.indexOf('Call-ID: ') + 9), 10)
    send(sip('ACK', id, door, /\nTo: .*?(;tag=[^\r]*)/.exec(reply)?.[1]))
    note(id, reply)
  }
  const ask = (id: number) => send(sip('INVITE', id, door))
  if (door === 'udp') {
    const socket = createSocket({ type: 'udp4', recvBufferSize: 2 ** 22 })
    socket.connect(port, '127.0.0.1')
    await once(socket, 'connect')
    socket.on('message', (bytes) => take(bytes.toString('latin1')))
    send = (text) => socket.send(text)
    return { ask, close: () => void socket.close() }
  }
  const socket = await open(port, /[\s\S]*?\r\n\r\n/y, take)
  let unsent = ''
  const flush = () => {
    socket.write(unsent)
    unsent = ''
  }
  send = (text) => {
    if (unsent === '') process.nextTick(flush)
    unsent += text
  }
  return { ask, close: () => void socket.destroy() }
}

/** A request whose connection is busy is pipelined, so that no call waits unseen in the client. */
async function overHttp(port: number, token: string, note) {
  const lines = []
  for (let count = 0; count < HTTP_CONNECTIONS; count++) {
    const ids: number[] = []
    const reply = /HTTP[\s\S]*?\r\n\r\n\{.*?\}(?=HTTP|$)/y
    lines.push({ ids, socket: await open(port, reply, (text) => note(ids.shift(), text)) })
  }
  return {
    ask(id: number) {
      const { ids, socket } = lines[id % HTTP_CONNECTIONS]
      ids.push(id)
      socket.write(post(id, token))
    },
    close() {
      for (const { socket } of lines) socket.destroy()
    },
  }
}

async function open(port: number, reply: RegExp, take: (reply: string) => void) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true })
  await once(socket, 'connect')
  let held = ''
  return socket.setEncoding('latin1').on('data', (chunk) => {
    held += chunk
    let read = 0
    for (reply.lastIndex = 0; reply.test(held); read = reply.lastIndex) {
      take(held.slice(read, reply.lastIndex))
    }
    held = held.slice(read)
  })
}
