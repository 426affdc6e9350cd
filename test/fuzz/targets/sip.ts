import { KeyReader, keyInInfo } from '../../../node/challenge/media/keys.js'
import { parseRtp } from '../../../node/challenge/media/rtp.js'
import { answerTo, formatSdp, parseSdp } from '../../../node/challenge/media/sdp.js'
import { compareTlsIdentity } from '../../../node/dns/tls-identity.js'
import { labelledName } from '../../../node/policy/labels.js'
import { divert } from '../../../node/policy/voicemail.js'
import { referencedIds } from '../../../node/relations/message-id.js'
import { CallReader } from '../../../node/screening/call.js'
import { readVerstat } from '../../../protocol/passport/verstat.js'
import { parseNameAddress, parseVia } from '../../../protocol/sip/fields.js'
import { SipFramer } from '../../../protocol/sip/framer.js'
import { completeMessage, parseSipMessage, readHead } from '../../../protocol/sip/message.js'
import { formatReply } from '../../../protocol/sip/reply.js'
import { parseUri } from '../../../protocol/sip/uri.js'
import { chunksOf, LOCALE, type Target } from '../target.js'

const SDP = `v=0
o=- 1 1 IN IP4 192.0.2.1
c=IN IP4 192.0.2.1
m=video 4002 RTP/AVP 31
m=audio 4000/2 RTP/AVP 8 0 101
a=rtpmap:101 telephone-event/8000
a=sendonly
`.replaceAll('\n', '\r\n')

const message = (head: string, body = '') =>
  `${head}\nContent-Length: ${body.length}\n\n`.replaceAll('\n', '\r\n') + body

export const USUAL_REQUEST = message(
  `INVITE sip:+12025550100@b.example SIP/2.0
Via: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK0;rport
Via: SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK3
From: "Ann" <sip:+13035550142@carrier.example>;tag=1
To: <sip:+12025550100@b.example>
Call-ID: 0@proxy.example
CSeq: 1 INVITE`,
)

export const SIP_REQUESTS = [
  message(
    `INVITE sip:+12025550100;ext=12@b.example;user=phone SIP/2.0
Via: SIP/2.0/UDP proxy.example:5060;rport;branch=z9hG4bK1, SIP/2.0/TCP [2001:db8::1]
From: "Ann \\"A\\" Lee" <sip:3035550142;verstat=TN-Validation-Passed-A@carrier.example>;tag=1
To: <tel:+12025550100>
Call-ID: 1@proxy.example
CSeq: 1 INVITE
P-Asserted-Identity: <sip:ann@a.example>, <tel:555-0142;phone-context=+1303>
Vouchline-Source: 192.0.2.7:5060`,
    SDP,
  ),
  message(
    `MESSAGE sip:bob+0123456789abcdef@b.example SIP/2.0
v: SIP/2.0/TCP 127.0.0.1;rport;branch=z9hG4bK2
f: Anonymous
 <sip:anonymous@anonymous.invalid>;tag=2
t: sip:b%6fb@b.example
i: 2
CSeq: 2 MESSAGE
Privacy: id;header
Remote-Party-ID: <sip:+442079460123@c.example>;party=calling;screen=yes;privacy=full
References: <1@mail.example>, 2@mail.example;refer=3@mail.example
Vouchline-TLS-Identity: URI:sip:a.example, DNS:*.a.example, CN=a.example`,
    'Hello',
  ),
  USUAL_REQUEST,
]
const RESPONSE = SIP_REQUESTS[0].replace(/^.*/, 'SIP/2.0 180 Ringing')
export const SENDER = { host: '127.0.0.1', port: 5060 }
const reader = new CallReader(LOCALE, (callee) => callee === '911@b.example')

/** All that is read of a request on its way to a reply. */
function readCall(bytes: Buffer) {
  parseSipMessage(bytes)
  // Again as a door does, which leaves headers unread until they are asked for.
  const request = completeMessage(readHead(bytes), bytes)
  if (request.kind !== 'request') return request
  const { caller, callee, headers } = reader.fromSip(request, 'inbound')
  return [
    reader.fromSip(request, 'outbound'),
    readVerstat(headers, caller.address, LOCALE),
    referencedIds(headers),
    labelledName('Spam?', caller, headers),
    divert('sip:{user}@mail.example', callee, LOCALE.domain),
    compareTlsIdentity(headers.get('vouchline-tls-identity') ?? [], 'a.example'),
    formatReply(request, SENDER, 'tag', { status: 302 }),
  ]
}

function frames(bytes: Buffer, size: number) {
  const framer = new SipFramer()
  const all = []
  for (const chunk of chunksOf(bytes, size)) {
    for (const frame of framer.push(chunk)) all.push(frame)
    if (all.at(-1)?.kind === 'broken') break
  }
  return all
}

const inMessage = { mostBytes: 65_535 }

export const sipTargets: Target[] = [
  {
    name: 'sip message',
    seeds: [...SIP_REQUESTS, RESPONSE],
    read: (_, bytes) => readCall(bytes),
    effort: 4,
  },
  {
    name: 'sip stream',
    seeds: [`${SIP_REQUESTS.join('\r\n\r\n')}${RESPONSE}`],
    read: (_, bytes) => [...frames(bytes, 7), ...frames(bytes, 65_536)],
  },
  {
    name: 'sip via',
    seeds: ['SIP / 2.0 / UDP [2001:db8::1] : 5060;branch="z9";rport', 'SIP/2.0/TCP a.example'],
    read: parseVia,
    ...inMessage,
  },
  {
    name: 'sip name and address',
    seeds: ['"A \\" B" <sip:a@a.example;lr>;tag="1"', 'sip:a@a.example;tag=1'],
    read: (text) => parseNameAddress(text)?.parameters,
    ...inMessage,
  },
  {
    name: 'sip uri',
    seeds: ['sips:a%20b;x=1:pw@[::1]:5061;lr;m=%41?h=1', 'tel:555-0100;phone-context=+1202'],
    read: parseUri,
    ...inMessage,
  },
  {
    name: 'sdp',
    seeds: [SDP],
    read(text) {
      const offer = parseSdp(text)
      return offer && formatSdp(answerTo(offer, SENDER), 1, 1)
    },
    effort: 2,
    ...inMessage,
  },
  {
    name: 'rtp and key events',
    seeds: [
      Buffer.from('80e5000100000001000000020a8a00a0', 'hex'),
      Buffer.from('b1650001000000010000000200000003bede000110ff0000050a00a00002', 'hex'),
    ],
    read(_, bytes) {
      const packet = parseRtp(bytes)
      return packet && new KeyReader().read(packet)
    },
    ...inMessage,
  },
  {
    name: 'keys in INFO',
    seeds: ['application/dtmf-relay; a=b\nSignal = 5\r\nDuration=160\r\n', 'application/dtmf\n#'],
    read: (text) => keyInInfo(text.split('\n', 1)[0], text.slice(text.indexOf('\n') + 1)),
    ...inMessage,
  },
]
