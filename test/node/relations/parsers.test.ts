import fc from 'fast-check'
import { expect, test } from 'vitest'
import { offeredUris, readSavedResponse } from '../../../node/relations/correspondence-uris.js'
import { parseHash } from '../../../node/relations/hashed-address.js'
import { formatHead, readMailbox } from '../../../node/relations/mail/mailbox.js'
import { parseMailDate, readSentMail } from '../../../node/relations/mail/sent-mail.js'
import { MOST_REFERENCES, referencedIds } from '../../../node/relations/message-id.js'
import { attempt, VouchlineError } from '../../../protocol/errors.js'
import { BOB, mail, mbox } from './support.js'

const word = fc.stringMatching(/^[a-z][a-z\d]{0,11}$/)
const soup = (...pieces: string[]) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary', maxLength: 3 })), {
      size: 'medium',
    })
    .map((parts) => parts.join(''))

async function headsOf(bytes: Buffer, chunkBytes = 65_536) {
  const chunks = []
  for (let at = 0; at < bytes.length; at += chunkBytes) {
    chunks.push(bytes.subarray(at, at + chunkBytes))
  }
  const heads = []
  for await (const head of readMailbox(chunks)) heads.push(head)
  return heads
}

test('a mailbox reads the same in any chunks, line ends and encoding, and once boiled down', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(word, { minLength: 1, maxLength: 4 }),
      fc.integer({ min: 2, max: 300 }),
      fc.constantFrom('\n', '\r\n', '\r', '\r\r\n'),
      fc.constantFrom('utf8', 'utf16le'),
      fc.constantFrom('', '\ufeff'),
      async (names, chunkBytes, lineEnd, encoding, mark) => {
        const text = mbox(names.map((name) => mail(name, { Cc: 'é <a@x.example>,\n b@x.example' })))
        const heads = await headsOf(Buffer.from(text))
        expect(heads.map(({ fields }) => fields.to)).toEqual(names.map((n) => `${n}@shop.example`))
        const saved = Buffer.from(mark + text.replaceAll('\n', lineEnd), encoding)
        expect(await headsOf(saved, chunkBytes)).toEqual(heads)
        const again = await headsOf(Buffer.from(heads.map(formatHead).join('')))
        expect(again.map(({ fields }) => fields)).toEqual(heads.map(({ fields }) => fields))
      },
    ),
  ))

test('any file is read or refused, and boiling it down keeps the count of messages', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom('', `From -\nFrom: ${BOB}\nDate: 5 Jan 2026\nTo: `),
      soup('From -\n', '\n', '\r', 'To:', 'Message-ID:', '<', '>', '@', '"', ',', 'a', ' '),
      async (start, text) => {
        const heads = await headsOf(Buffer.from(start + text)).catch((error) => error)
        if (!Array.isArray(heads)) return void expect(heads).toBeInstanceOf(VouchlineError)
        expect(await headsOf(Buffer.from(heads.map(formatHead).join('')))).toHaveLength(
          heads.length,
        )
        for (const head of heads) {
          const read = readSentMail(head, new Set([BOB]), { domain: 'b.example' })
          expect('reason' in read || Number.isFinite(read.sentMs)).toBe(true)
        }
      },
    ),
  ))

test('a mail date reads back with its zone', () =>
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 2 ** 31 - 1 }), (seconds) => {
      const text = new Date(seconds * 1000).toUTCString().replace('GMT', '+0100 (CET)')
      expect(parseMailDate(text)).toBe((seconds - 3600) * 1000)
    }),
  ))

test('the latest references are found in the mail and SIP forms, up to the limit', () =>
  fc.assert(
    fc.property(
      fc.uniqueArray(fc.stringMatching(/^[\w=+$.-]{1,30}@[a-z.]{1,20}$/), { size: 'medium' }),
      fc.constantFrom(
        (id) => `<${id}>`,
        (id) => `${id};rel=chain,`,
      ),
      (ids, write) => {
        const headers = new Map([['references', [ids.map(write).join(' ')]]])
        expect(referencedIds(headers)).toEqual(ids.toReversed().slice(0, MOST_REFERENCES))
      },
    ),
  ))

test('a hash is refused or given in its one spelling', () =>
  fc.assert(
    fc.property(fc.stringMatching(/^(sha|SHA)-?(1|256|5):[\da-fA-F]{39,41}$/), (text) => {
      const isWhole = /[aA]-?1:.{40}$/.test(text)
      const expected = isWhole ? text.toLowerCase().replace('-', '') : undefined
      expect(attempt(() => parseHash(text))).toBe(expected)
    }),
  ))

const meta = (uri: string) => `<meta http-equiv='Correspondence-URIs' content="${uri}"/>`

test('only a META tag in the head counts, whatever markup follows', () =>
  fc.assert(
    fc.property(word, soup('<', '>', '"', '-->', '</body>', meta('sip:late@x')), (name, rest) => {
      const hidden = `<!-- ${meta('sip:a@x')} --><script>'${meta('sip:b@x')}'</script>`
      const html = `<!doctype html><html>${hidden}${meta(`&lt;sip:${name}&#64;x&gt;`)}<body>${rest}`
      expect(offeredUris({ html })).toEqual([`<sip:${name}@x>`])
    }),
  ))

test('text that never names the header offers nothing', () =>
  fc.assert(
    fc.property(soup('<meta ', '<!--', '<script', '=', '"', '>', 'HTTP/1', '\n', ':'), (text) => {
      expect(offeredUris(readSavedResponse(text))).toEqual([])
    }),
  ))

test('a saved response is read after its redirects, with folded lines', () => {
  const redirect = 'HTTP/1.1 302 Found\nCorrespondence-URIs: sip:old@x\n\n'
  const page = `HTTP/2 200\ncorrespondence-uris: sip:a@x,\n sip:b@x\n\n${meta('sip:c@x')}`
  expect(offeredUris(readSavedResponse(redirect + page))).toEqual(['sip:a@x', 'sip:b@x', 'sip:c@x'])
})
