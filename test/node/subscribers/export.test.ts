import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { EXPORT_FORMATS, exportList } from '../../../node/subscribers/exporters/export-list.js'
import { loneNode } from '../../support/nodes.js'
import { listed, read, upload } from './import-support.js'

const ENTRIES = [
  '+13035550142',
  '+12345',
  `+${'7'.repeat(20)}`,
  '+1900*',
  '*@spam.example',
  '1001@b.example',
  'a+b@a.example',
  'anonymous@anonymous.invalid',
  '192.0.2.0/24',
  '2001:db8::/32',
]
const NOTES = [
  '=cmd|calc',
  '+1',
  '-1',
  '@x',
  '007',
  'TRUE',
  "'quoted",
  'a, "b"; c\\n',
  'é'.repeat(99),
  'END:VCARD',
]

async function filled() {
  const node = await loneNode()
  for (const [index, entry] of ENTRIES.entries()) {
    const expiresAt = index % 2 ? '2099-01-01' : undefined
    await node.list('domain', 'block', entry, { note: NOTES[index], expiresAt })
  }
  return node
}

test.each(EXPORT_FORMATS)('a %s export imports back to the same list', async (format) => {
  const node = await filled()
  await upload(node, Array.from({ length: 1100 }, (_, at) => `+1415${2e6 + at}`).join('\n'))
  const { body, headers } = await node.http(
    'GET',
    `/v1/exports/domain/block?format=${format}&details=true`,
  )
  expect(headers.get('content-type')).toMatch(format === 'text' ? 'text/plain' : `text/${format}`)
  expect((await upload(node, body, '', 'bob')).body).toMatchObject({ imported: 1110, skipped: [] })
  expect(await listed(node, 'bob')).toEqual(await listed(node))
})

test('no exported cell is a formula or a number to a spreadsheet', async () => {
  const node = await filled()
  const cells = parse(await node.api('GET', '/v1/exports/domain/block?format=csv')).flat()
  expect(cells).toEqual(expect.arrayContaining(["'+13035550142", "'=cmd|calc", "'TRUE"]))
  expect(cells.filter((cell) => /^[=+\-@\d\s]/.test(cell))).toEqual([])
})

test.each(EXPORT_FORMATS)('any note survives a %s export', async (format) => {
  const unit = fc.constantFrom(...'aé😀 "\',;:=\\#|+n', '3035550199', ':::', 'BEGIN:VCARD', 'Phone')
  const note = fc.string({ unit, maxLength: 30 }).map((text) => text.trim() || undefined)
  const list = fc.uniqueArray(fc.record({ entry: fc.constantFrom(...ENTRIES), note }), {
    minLength: 1,
    selector: ({ entry }) => entry,
  })
  await fc.assert(
    fc.asyncProperty(list, async (entries) => {
      let file = ''
      for await (const text of exportList(async () => ({ entries }), { format, details: true })) {
        file += text
      }
      expect((await read(file)).entries).toMatchObject(
        entries.map(({ entry, note = '' }) => ({ text: entry, note })),
      )
    }),
    { numRuns: 1000 },
  )
})
