import fc from 'fast-check'
import { expect, test } from 'vitest'
import { attempt } from '../../../protocol/errors.js'
import { SipFramer } from '../../../protocol/sip/framer.js'
import { parseSipMessage } from '../../../protocol/sip/message.js'
import { formatReply } from '../../../protocol/sip/reply.js'
import { sipRequest } from '../../support/sip.js'

test('reads compact, folded and repeated headers, and counts the body in bytes', () => {
  const message = parseSipMessage(
    'MESSAGE sip:b@b.example SIP/2.0\r\nv: SIP/2.0/TCP [::1]:5070;branch=z9hG4bK1, SIP/2.0/UDP x\r\n' +
      'f: <sip:a@a.example>\r\n\t;tag=1\r\nt: sip:b@b.example\r\ni: id\r\nCSeq: 1 MESSAGE\r\n' +
      'y: one\r\nIDENTITY : two\r\nl: 4\r\n\r\nüütrailing',
  )
  expect(message.via).toMatchObject({ transport: 'TCP', host: '[::1]', port: 5070 })
  expect(message.headers.get('from')).toEqual(['<sip:a@a.example> ;tag=1'])
  expect(message.headers.get('identity')).toEqual(['one', 'two'])
  expect(message.body.toString()).toBe('üü')
})

test.each([
  [{ 'Call-ID': undefined }, /Call-ID header is missing/],
  [{ From: ['<sip:a@a.example>', '<sip:b@a.example>'] }, /more than one From/],
  [{ From: '"open <sip:a@a.example' }, /From header is unreadable/],
  [{ Via: 'nonsense' }, /Via header/],
  [{ CSeq: '1 BYE' }, /method in CSeq/],
  [{ CSeq: '99999999999 INVITE' }, /CSeq/],
  [{ 'Content-Length': '-1' }, /Content-Length/],
  [{ 'Content-Length': ['0', '5'] }, /Content-Length/],
  [{ 'Content-Length': '10' }, /shorter than Content-Length/],
  [{ Subject: 'one\rVouchline-Source: two' }, /is not a header/],
  [{ Subject: 'x'.repeat(17_000) }, /over 16384 characters/],
  [{ Subject: Array(300).fill('x') }, /over 256 headers/],
  [{ Subject: Array(5).fill('x'.repeat(15_000)) }, /over 65535 bytes/],
])('says what is wrong, case %#', (headers, message) => {
  expect(() => parseSipMessage(sipRequest({ headers }))).toThrow(message)
})

test('a damaged message is refused or can be answered, and never crashes the parser', () => {
  const original = Buffer.from(sipRequest({ body: 'v=0\r\n' }))
  const edit = fc.tuple(
    fc.nat(original.length - 1),
    fc.constantFrom(...Buffer.from('\0\r\n\t ",:;<>\\%@[]\xff', 'latin1')),
  )
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 4 }), (edits) => {
      const bytes = Buffer.from(original)
      for (const [index, byte] of edits) bytes[index] = byte
      const message = attempt(() => parseSipMessage(bytes))
      if (!message) return
      const reply = formatReply(message, { host: '192.0.2.1', port: 5060 }, 'tag', { status: 608 })
      expect(reply.toString('latin1')).toMatch(
        /^SIP\/2\.0 608 Rejected\r\n(?:[\w-]+: [^\r\n]*\r\n){6,}\r\n$/,
      )
    }),
    { numRuns: 5000 },
  )
})

test('a stream gives the same messages and keep-alives however it is cut', () => {
  const messages = [sipRequest({ body: 'a\r\n\r\nb' }), sipRequest(), sipRequest({ body: 'ü' })]
  const stream = Buffer.from(`\r\n${messages[0]}\r\n\r\n${messages[1]}${messages[2]}`)
  fc.assert(
    fc.property(fc.array(fc.nat(stream.length), { maxLength: 200, size: 'max' }), (cuts) => {
      const framer = new SipFramer()
      const ends = [...cuts, stream.length].sort((a, b) => a - b)
      const frames = ends.flatMap((end, index) => [
        ...framer.push(stream.subarray(ends[index - 1] ?? 0, end)),
      ])
      const texts = frames.map((frame) => frame.bytes?.toString() ?? frame.kind)
      expect(texts).toEqual([messages[0], 'ping', messages[1], messages[2]])
      expect(framer.isMidMessage).toBe(false)
    }),
  )
})

test.each([
  [sipRequest({ headers: { 'Content-Length': undefined } }), 'invalid-sip'],
  [sipRequest({ headers: { 'Content-Length': '1000000' } }), 'too-large'],
  ['x'.repeat(70_000), 'too-large'],
])('a stream whose message has no end is broken at once, case %#', (text, code) => {
  expect([...new SipFramer().push(Buffer.from(text))]).toMatchObject([
    { kind: 'broken', error: { code } },
  ])
})
