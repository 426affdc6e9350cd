import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { NumberSet } from '../../../node/subscribers/importers/number-set.js'
import { isCanonical } from '../../../protocol/address.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { decodePieces, decodeText } from '../../../protocol/text.js'
import { phonebook, read, vcard } from './import-support.js'

const GOOD = {
  vcard: vcard('FN;ENCODING=QUOTED-PRINTABLE:a=C3=A9', 'TEL:+49 30 23125000', 'X-SIP:a@a.example'),
  csv: 'Name,Phone,Note\n"a, b",+49 30 23125000,c\n',
  fritzbox: phonebook('a', '+49 30 23125000'),
}
const MARKS = [...'\n\r\t "\',;:=\\<>&/|#+(1a', ':::', 'tel:', 'BEGIN:VCARD\n', '<contact>', 'x1']

/** A refusal is a result too; any other error is a crash. */
const outcome = (file: string) =>
  read(file).catch((error) => (error instanceof VouchlineError ? undefined : Promise.reject(error)))

test.each(Object.entries(GOOD))('a mangled %s file is read or refused', async (_, good) => {
  const edit = fc.tuple(fc.nat(good.length), fc.nat(3), fc.constantFrom(...MARKS))
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { maxLength: 5 }), async (edits) => {
      const file = edits.reduce(
        (text, [at, cut, mark]) => text.slice(0, at) + mark + text.slice(at + cut),
        good,
      )
      const { entries = [], skipped = [] } = (await outcome(file)) ?? {}
      expect(entries.filter(({ form, text }) => form === 'address' && !isCanonical(text))).toEqual(
        [],
      )
      const lines = file.split(/[\r\n]/).length
      expect(skipped.filter(({ line }) => line < 1 || line > lines)).toEqual([])
    }),
  )
})

// Work that grew with the square of these runs would take many minutes, on any machine.
test.each(Object.entries(GOOD))(
  'a long run of one mark does not hang the %s reader',
  async (_, good) => {
    await fc.assert(
      fc.asyncProperty(fc.nat(good.length), fc.constantFrom(...MARKS), async (at, mark) => {
        const file = good.slice(0, at) + mark.repeat(200_000 / mark.length) + good.slice(at)
        expect((await outcome(file))?.entries.length ?? 0).toBeLessThan(4)
      }),
      { numRuns: 40 },
    )
  },
)

test.each(['vcard', 'fritzbox'])('no part of a %s file gives part of a number', async (format) => {
  const good = GOOD[format].trimEnd()
  for (let length = 1; length < good.length; length++) {
    expect((await outcome(good.slice(0, length)))?.entries ?? []).toEqual([])
  }
})

test('any contacts come back from a table and from a phonebook', async () => {
  const name = fc.stringMatching(/^[A-Zé][a-z ,;"|&<ü]{0,12}[a-z]$/)
  const contacts = fc.uniqueArray(fc.tuple(name, fc.integer({ min: 2e9, max: 9e9 })), {
    minLength: 1,
    selector: ([, number]) => number,
  })
  const delimiter = fc.constantFrom(',', ';', '\t', '|')
  const encoding = fc.constantFrom('utf8', 'utf16le', 'utf16be', 'windows-1252')
  await fc.assert(
    fc.asyncProperty(
      contacts,
      delimiter,
      encoding,
      fc.boolean(),
      async (rows, delimiter, encoding, quoted) => {
        const expected = rows.map(([note, number]) => ({ text: `+1${number}`, note }))
        const table = stringify([['Name', 'Phone'], ...rows], { delimiter, quoted })
        expect((await read(iconv.encode(table, encoding))).entries).toMatchObject(expected)
        const [[note, number]] = rows
        const book = phonebook(note.replaceAll('&', '&amp;').replaceAll('<', '&lt;'), `${number}`)
        expect((await read(iconv.encode(book, encoding))).entries).toMatchObject([expected[0]])
      },
    ),
  )
})

test('a set of numbers agrees with the built-in one', () => {
  const number = fc.oneof(fc.integer({ min: 1, max: 99 }), fc.integer({ min: 1, max: 1e15 }))
  fc.assert(
    fc.property(fc.array(number, { size: 'large' }), number, (numbers, other) => {
      const set = new NumberSet()
      for (const each of numbers) set.add(each)
      expect(numbers.filter((each) => !set.has(each))).toEqual([])
      expect([set.size, set.has(other)]).toEqual([new Set(numbers).size, numbers.includes(other)])
    }),
  )
})

test('text is the same wherever its pieces are cut', () => {
  const text = fc.string({ unit: fc.constantFrom('\r', '\n', 'a', 'é', '😀', '\ufeff') })
  fc.assert(
    fc.property(
      text,
      fc.constantFrom('utf8', 'utf16le'),
      fc.integer({ min: 1, max: 7 }),
      (rest, encoding, size) => {
        const bytes = iconv.encode(`ab${rest}`, encoding)
        expect([...decodePieces(bytes, encoding, size)].join('')).toBe(decodeText(bytes).text)
      },
    ),
  )
})
