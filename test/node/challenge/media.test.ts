import { createRequire } from 'node:module'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decode, encode } from '../../../node/challenge/media/g711.js'
import { KeyReader, keyInInfo } from '../../../node/challenge/media/keys.js'
import { MediaPorts } from '../../../node/challenge/media/ports.js'
import { formatRtp, parseRtp } from '../../../node/challenge/media/rtp.js'
import { answerTo, formatSdp, parseSdp } from '../../../node/challenge/media/sdp.js'
import { settingsSchema } from '../../../node/setup/settings.js'

const { RtpHeader, RtpPacket } = createRequire(import.meta.url)('werift-rtp')
const word = fc.integer({ min: 0, max: 2 ** 32 - 1 })
const packets = fc.record({
  marker: fc.boolean(),
  type: fc.nat(127),
  sequence: fc.nat(0xffff),
  timestamp: word,
  ssrc: word,
  payload: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
})

test('RTP is read and written as another stack does, with sources, extensions and padding', () => {
  fc.assert(
    fc.property(
      packets,
      fc.array(word, { maxLength: 15 }),
      fc.nat(9),
      fc.boolean(),
      (packet, csrc, paddingSize, isExtended) => {
        const { type: payloadType, sequence: sequenceNumber, payload, ...rest } = packet
        const plain = { ...rest, payloadType, sequenceNumber }
        const extensions = isExtended ? [{ id: 1, payload: Buffer.from([1, 2]) }] : []
        const full = { ...plain, csrc, extensions, paddingSize, padding: paddingSize > 0 }
        expect(parseRtp(new RtpPacket(new RtpHeader(full), payload).serialize())).toEqual(packet)
        expect(formatRtp(packet)).toEqual(new RtpPacket(new RtpHeader(plain), payload).serialize())
      },
    ),
  )
})

test('any bytes are either refused or read within their bounds', () => {
  fc.assert(
    fc.property(fc.nat(0x3f), fc.uint8Array({ maxLength: 90, size: 'max' }), (flags, rest) => {
      const packet = parseRtp(Buffer.from([0x80 | flags, ...rest]))
      return !packet || packet.payload.length <= rest.length - 11
    }),
  )
})

test.each([
  ['PCMU', 0xff, 32_124],
  ['PCMA', 0xd5, 32_256],
] as const)(
  '%s has the silence and range of G.711, and keeps a sample within 1/16',
  (codec, zero, top) => {
    expect([...encode(codec, Int16Array.of(0))]).toEqual([zero])
    expect([...decode(codec, encode(codec, Int16Array.of(32_767, -32_768)))]).toEqual([top, -top])
    fc.assert(
      fc.property(fc.integer({ min: -32_768, max: 32_767 }), (sample) => {
        const [back] = decode(codec, encode(codec, Int16Array.of(sample)))
        return Math.abs(back - sample) <= Math.abs(sample) / 16 + 16
      }),
    )
  },
)

test('each key press counts once, whichever of its packets arrive and in whatever order', () => {
  const presses = fc.array(fc.tuple(fc.nat(11), fc.integer({ min: 1, max: 6 })), { maxLength: 12 })
  fc.assert(
    fc.property(presses, (all) => {
      const sent = all.flatMap(([event, copies], timestamp) =>
        Array(copies).fill({ ssrc: 1, timestamp, payload: [event, 0x8a, 0, 160] }),
      )
      const reader = new KeyReader()
      const keys = [...sent, ...sent.toReversed()].flatMap((packet) => reader.read(packet) ?? [])
      expect(keys).toEqual(all.map(([event]) => '0123456789*#'[event]))
    }),
  )
})

test.each([
  ['application/dtmf-relay', 'Signal=5\r\nDuration=160\r\n', '5'],
  ['Application/DTMF-Relay; charset=utf-8', 'Duration=100\nsignal= 11\n', '#'],
  ['application/dtmf-relay', 'Signal=*', '*'],
  ['application/dtmf', '10\r\n', '*'],
  ['application/dtmf-relay', 'Signal=16', undefined],
  ['application/dtmf-relay', '', undefined],
  ['text/plain', '5', undefined],
])('an INFO of %s with %j is key %s', (type, body, key) => {
  expect(keyInInfo(type, body)).toBe(key)
})

const OFFER = `--part
Content-Type: application/sdp

v=0
c=IN IP4 192.0.2.1
a=sendonly
m=video 5000 RTP/AVP 31
m=audio 5002 RTP/SAVP 0
m=audio 5004 RTP/AVP 18 97 0 100 101
c=IN IP4 192.0.2.2
a=rtpmap:97 pcma/8000/1
a=rtpmap:100 telephone-event/48000
a=rtpmap:101 telephone-event/8000
m=image 5006 udptl t38
--part--`

test('an answer takes the first G.711 of the first plain audio stream, and refuses the rest', () => {
  const offer = parseSdp(OFFER)
  expect(offer).toMatchObject({ host: '192.0.2.2', port: 5004, eventType: 101 })
  const lines = formatSdp(answerTo(offer, { host: '::1', port: 6000 }), 1, 1).split('\r\n')
  expect(lines.filter((line) => /^[cm]=|only/.test(line))).toEqual([
    'c=IN IP6 ::1',
    'm=video 0 RTP/AVP 31',
    'm=audio 0 RTP/SAVP 0',
    'm=audio 6000 RTP/AVP 97 101',
    'a=recvonly',
    'm=image 0 udptl t38',
  ])
})

test('a damaged offer is refused, or gets a well-formed answer', () => {
  fc.assert(
    fc.property(
      fc.nat(OFFER.length),
      fc.nat(20),
      fc.string({ unit: 'binary' }),
      (at, cut, junk) => {
        const offer = parseSdp(OFFER.slice(0, at) + junk + OFFER.slice(at + cut))
        const answer = offer && formatSdp(answerTo(offer, { host: '192.0.2.9', port: 6000 }), 1, 1)
        return !answer || (/^(?:[a-z]=[ -~]+\r\n)+$/.test(answer) && parseSdp(answer).port === 6000)
      },
    ),
  )
})

// Only the decision is asked for: no socket is opened.
test.each([
  [undefined, '127.0.0.9', 4000, true],
  [undefined, '192.0.2.1', 4000, false],
  ['192.0.2.0/24', '192.0.2.1', 4000, true],
  ['192.0.2.0/24', '127.0.0.1', 4000, false],
  ['0.0.0.0/0', '192.0.2.1', 53, false],
  ['0.0.0.0/0', '233.252.0.1', 4000, false],
  ['0.0.0.0/0', '255.255.255.255', 4000, false],
  ['0.0.0.0/0', 'phone.example', 4000, false],
  ['0.0.0.0/0', '::ffff:127.0.0.1', 5470, false],
  ['::/0', '2001:db8::1', 4000, false],
])(
  'with mediaAddresses %s, audio to %s port %i is permitted: %s',
  (mediaAddresses, host, port, isPermitted) => {
    const settings = settingsSchema.parse({ domain: 'a.example', challenge: { mediaAddresses } })
    const ports = new MediaPorts('127.0.0.1', '127.0.0.1', [5470], settings)
    expect(ports.permits({ host, port })).toBe(isPermitted)
  },
)
