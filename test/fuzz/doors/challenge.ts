import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseSdp } from '../../../node/challenge/media/sdp.js'
import { readHead, topVia } from '../../../protocol/sip/message.js'
import { udpReplyPort } from '../../../protocol/sip/reply.js'
import { CHALLENGE_ALL } from '../../support/challenged.js'
import type { Target } from '../target.js'
import { expectNoFault, member } from './node.js'

const HOST = '127.0.0.1'
const MOST_BYTES = 60_000
const challenge = { mediaAddresses: [`${HOST}/32`], maxCalls: 2000 }
const node = await member('c.example', '+1212555', [], { ...CHALLENGE_ALL, challenge })
const sipPort = Number(node.endpoints().sip.split(':')[1])

const phone = createSocket({ type: 'udp4', recvBufferSize: 2 ** 22 })
const speaker = createSocket('udp4')
for (const socket of [phone, speaker]) await once(socket.bind(0, HOST), 'listening')
let heard: string[] = []
phone.on('message', (bytes) => heard.push(bytes.toString('latin1')))

const SDP =
  `v=0\r\no=- 1 1 IN IP4 ${HOST}\r\ns=-\r\nc=IN IP4 ${HOST}\r\nt=0 0\r\n` +
  'm=audio SPEAKER RTP/AVP 0 8 101\r\na=rtpmap:101 telephone-event/8000\r\na=sendrecv\r\n'

/** Capitals stand for what differs from call to call. Over UDP, a body needs no length. */
function request(method: string, tag = '', type = '', body = '', sequence = tag ? 2 : 1) {
  return [
    `${method} URI SIP/2.0`,
    `Via: SIP/2.0/UDP ${HOST};rport;branch=z9hG4bKBRANCH`,
    'Record-Route: <sip:proxy.example;lr>',
    'From: "Ann" <sip:+1415NUMBER@carrier.example>;tag=1',
    `To: <sip:+12125550100@c.example>${tag && `;tag=${tag}`}`,
    ...['Call-ID: CALL', `CSeq: ${sequence} ${method}`, 'Contact: <sip:ann@carrier.example>'],
    ...(type ? [`Content-Type: application/${type}`] : []),
    `\r\n${body}`,
  ].join('\r\n')
}

let serial = 0
const lineOf = (name: string, message: string) =>
  new RegExp(`^${name}: (.*)\r$`, 'm').exec(message)?.[1]

/** Gives a new call, which the redirect server has sent to the challenge. */
async function redirected() {
  heard = []
  const id = ++serial
  const words = {
    URI: 'sip:+12125550100@c.example',
    NUMBER: 2_000_000 + id,
    CALL: `call-${id}`,
    SPEAKER: speaker.address().port,
    TAG: '',
    BRANCH: 0,
  }
  let port = sipPort

  /** Sends nothing that would aim a reply or audio at a port that is not this file's. */
  function send(text: string, branch = ++serial) {
    const all = { ...words, BRANCH: branch }
    const filled = text.replace(/URI|NUMBER|CALL|SPEAKER|TAG|BRANCH/g, (word) => all[word])
    const bytes = Buffer.from(filled, 'latin1')
    const { headers, bodyOffset } = readHead(bytes)
    const via = topVia(headers)
    const isAimed =
      (via && udpReplyPort(via) !== undefined) ||
      (parseSdp(filled.slice(bodyOffset))?.port ?? words.SPEAKER) !== words.SPEAKER ||
      // A length could cut the description short, and so its port.
      headers.has('content-length')
    if (!isAimed && bytes.length <= MOST_BYTES) phone.send(bytes, port, HOST)
    return branch
  }
  async function ask(text: string) {
    const branch = send(text)
    for (let waited = 1; ; waited++) {
      const reply = heard.find((each) => new RegExp(`z9hG4bK${branch}\\b`).test(each))
      if (reply) return { reply, branch, tag: /tag=(.*)/.exec(lineOf('To', reply))[1] }
      if (waited % 200 === 0) send(text, branch)
      await sleep(1)
    }
  }
  /** The probe's answer shows that the door has read all before it, and lives. */
  async function end() {
    await ask(request('OPTIONS'))
    for (const answer of heard.filter((each) => /^SIP\/2.0 200[\s\S]*\nv=0/.test(each))) {
      const dialog = ['To', 'Call-ID'].map((name) => `${name}: ${lineOf(name, answer)}\r\n`)
      send(request('BYE').replace(/To: .*\r\nCall-ID: .*\r\n/, () => dialog.join('')))
    }
    expectNoFault()
  }

  const { reply, branch, tag } = await ask(request('INVITE', '', 'sdp', SDP))
  if (!reply.includes('action=challenge')) throw new Error(`it was not challenged: ${reply}`)
  send(request('ACK', tag, '', '', 1), branch)
  words.URI = /<(.*)>/.exec(lineOf('Contact', reply))[1]
  port = Number(/:(\d+)(?:$|;)/.exec(words.URI)[1])
  return { words, send, ask, end }
}

const shared = { mostBytes: MOST_BYTES, effort: 0.5 }

export const challengeTargets: Target[] = [
  {
    name: 'door challenge invite',
    seeds: [
      request('INVITE', '', 'sdp', SDP),
      request('INVITE').replace('CSeq', 'Require: 100rel, timer\r\nCSeq'),
    ],
    async read(_, bytes) {
      const call = await redirected()
      call.send(bytes.toString('latin1'))
      // The answer waits for a port to be bound.
      await call.ask(request('OPTIONS'))
      await call.end()
    },
    ...shared,
  },
  {
    name: 'door challenge call',
    seeds: [
      request('ACK', 'TAG', 'sdp', SDP, 1),
      request('INVITE', 'TAG', 'sdp', SDP.replace('sendrecv', 'sendonly')),
      request('UPDATE', 'TAG', 'sdp', SDP),
      request('INFO', 'TAG', 'dtmf-relay', 'Signal=*\r\nDuration=160\r\n'),
      request('NOTIFY', 'TAG', 'sipfrag', 'SIP/2.0 200 OK\r\n'),
      request('BYE', 'TAG'),
    ],
    async read(text, bytes) {
      const call = await redirected()
      // An ACK with a description answers the node's own offer.
      const isAck = text.startsWith('ACK')
      const { reply, tag } = await call.ask(request('INVITE', '', 'sdp', isAck ? '' : SDP))
      if (!reply.startsWith('SIP/2.0 200')) throw new Error(`it was not answered: ${reply}`)
      call.words.TAG = tag
      if (!isAck) call.send(request('ACK', tag, '', '', 1))
      call.send(bytes.toString('latin1'))
      await call.end()
    },
    ...shared,
  },
]

export async function closeChallenge() {
  await node.stop()
  for (const socket of [phone, speaker]) socket.close()
}
