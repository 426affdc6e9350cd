import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { formatListLine, readListLine } from '../../../node/subscribers/importers/plain-list.js'
import { attempt } from '../../../protocol/errors.js'
import { loneNode } from '../../support/nodes.js'

const US = { domain: 'b.example', country: 'US' }
const CLEAN = '# Our list\n+13035550142;Müller\n\n+1900*\n*@spam.example\n192.0.2.0/24\n'
const upload = (node, bytes, query = '', owner = 'domain') =>
  node.http('POST', `/v1/lists/${owner}/block${query}`, bytes, { type: 'text/plain' })

test('a file reads the same however it was saved', async () => {
  const node = await loneNode()
  const files = [
    CLEAN,
    `\ufeff${CLEAN.replaceAll('\n', '\r\n')}\x1a`,
    CLEAN.replaceAll('\n', ' \r').trim(),
    CLEAN.replace(';', '\t'),
    iconv.encode(CLEAN, 'utf16le', { addBOM: true }),
    iconv.encode(CLEAN, 'utf16be'),
    iconv.encode(CLEAN, 'utf32le', { addBOM: true }),
    iconv.encode(CLEAN, 'windows-1252'),
    'sep=,\n"# Our list",,\n"+13035550142","Müller",\n,,\n="+1900*",,\n\'*@spam.example,,\n192.0.2.0/24,,\n',
  ]
  for (const [index, file] of files.entries()) {
    expect((await upload(node, file, '', `u${index}`)).body).toMatchObject({
      imported: 4,
      duplicates: 0,
      skipped: [],
    })
    const { entries } = await node.api('GET', `/v1/lists/u${index}/block`)
    expect(entries.map(formatListLine)).toEqual([
      '*@spam.example',
      '+13035550142 # Müller',
      '+1900*',
      '192.0.2.0/24',
    ])
  }
})

test.each([
  ['tel:+13035550142;ext=1;Sales', 'Sales'],
  ['sip:3035550142;npdi@carrier.example;user=phone # seen twice', 'seen twice'],
  ['<sip:3035550142@carrier.example;user=phone>,Sales', 'Sales'],
  ['303-555-0142;Caller #5, rude', 'Caller #5, rude'],
  ['3035550142,2026-01-31', '2026-01-31'],
  ['3035550142,12', '12'],
])('%s is the number and a note', (line, note) => {
  expect(readListLine(line, US, 0)).toMatchObject({ text: '+13035550142', note })
})

test.each([
  ['0301234', /"0301234" has no country code; pass --country/],
  ['044 668 18 00', /no country code/],
  ['1.30356E+10', /spreadsheet/],
  ['1,30356E+10', /spreadsheet/],
  ['1,303,555,0142', /spreadsheet/],
  ['3035550142, 3035550143', /several numbers/],
  ['3035550142 3035550143', /several numbers/],
  ['7;3035550142', /several numbers/],
  ['2026-01-31;Sales', /is a date/],
  ['Phone number', /not a list entry/],
  [`3035550142;${'x'.repeat(600)}`, /note is over 500/],
])('%.30s is reported, not guessed', (line, why) =>
  expect(() => readListLine(line, US, 0)).toThrow(why),
)

test('any line is read or refused, and what is read comes back from an export', () => {
  const piece = fc.constantFrom(
    '+1303',
    '5550142',
    '*',
    '@',
    'a.example',
    'sip:',
    '#',
    ';',
    ',',
    '"',
    ' ',
    '\t',
    'x',
    '%2C',
    ' until=1d',
  )
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      const entry = attempt(() => readListLine(pieces.join(''), US, 0))
      if (!entry) return
      const expiresAt = entry.expiresMs && new Date(entry.expiresMs).toISOString()
      expect(
        readListLine(formatListLine({ entry: entry.text, note: entry.note, expiresAt }), US, 0),
      ).toEqual(entry)
    }),
    { numRuns: 20_000 },
  )
})

test('duplicates keep their notes, bad lines are named, and a country can be given', async () => {
  const node = await loneNode()
  await node.list('domain', 'block', '+41446681800', { note: 'first' })
  const { body } = await upload(
    node,
    '044 668 18 00;second\nnonsense\n0446681801\n0041446681801',
    '?country=ch',
  )
  expect(body).toEqual({
    imported: 1,
    duplicates: 2,
    skipped: [{ line: 2, reason: expect.stringContaining('"nonsense"') }],
  })
  expect((await node.api('GET', '/v1/lists/domain/block')).entries).toMatchObject([
    { note: 'first' },
    { entry: '+41446681801' },
  ])
})

test('a refused file changes nothing', async () => {
  const node = await loneNode()
  const tooMany = Array.from({ length: 100_001 }, (_, index) => `+1303${index + 1e6}`).join('\n')
  const refusals = [
    [
      await upload(node, '+13035550142\nnonsense', '?strict=true', 'bob'),
      /line 2: "nonsense".*nothing was imported/,
    ],
    [await upload(node, Buffer.from('PK\x03\x04\0\0\n+13035550142'), '', 'bob'), /not a text file/],
    [await upload(node, '+13035550142', '?encoding=klingon', 'bob'), /is no encoding/],
    [await upload(node, '\n'.repeat(2_000_001), '', 'bob'), /over 2000000 lines/],
    [await upload(node, tooMany, '', 'bob'), /at most 100000 entries/],
  ]
  for (const [{ body }, why] of refusals) expect(body.detail).toMatch(why)
  expect((await node.api('GET', '/v1/lists/bob/block')).entries).toEqual([])
})
