import { gzipSync } from 'node:zlib'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { splitCells } from '../../../../node/history/records/cells.js'
import { TimeSorter } from '../../../../node/history/records/time-sorter.js'
import { HEADER, readFiles, readRecords } from '../../../support/records.js'

const ROWS = [
  '2026-03-01T09:00:00Z,+13035550142,+12025550100,Zürich,answered,1234,callee,spam',
  '2026-03-01T09:05:00Z,+12025550100,+13035550142,,no-answer,0,,',
  '2026-03-01T09:10:00Z,,+12025550199,192.0.2.1:5060,not-found,0,,',
  '2026-03-01T09:15:00Z,+12025550101,+12025550100,192.0.2.1,answered,7,caller,',
]
const CLEAN = `${[HEADER, ...ROWS].join('\n')}\n`

test("the design's format gives direction, trunk and outcome", async () => {
  const { calls, notes } = await readRecords(CLEAN)
  expect(notes).toEqual([])
  expect(calls).toMatchObject([
    {
      row: 1,
      source: 'Zürich',
      status: 200,
      durationSeconds: 1234,
      endedBy: 'callee',
      report: 'spam',
    },
    { row: 2, direction: 'outbound', status: 480 },
    { row: 3, caller: 'anonymous@anonymous.invalid', source: '192.0.2.1', status: 404 },
    { row: 4, direction: 'inbound', caller: '+12025550101' },
  ])
})

test.each([
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['returns alone', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16', iconv.encode(CLEAN.replaceAll(',', '\t'), 'utf16le', { addBOM: true })],
  ['a Windows code page', iconv.encode(CLEAN, 'windows-1252')],
  ['gzip', gzipSync(CLEAN)],
  ['semicolons', `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  ['a title and empty rows', `Calls of March, 2026\n\n${CLEAN.replaceAll('\n', '\n,,,,,,,\n')}`],
  ['no header', ROWS.join('\n')],
  ['a repeated header', [HEADER, ROWS[0], `\ufeff${HEADER}`, ...ROWS.slice(1)].join('\n')],
  ['titles in capitals', CLEAN.replace(HEADER, HEADER.toUpperCase().replace('_', ' '))],
  ['numbers without their plus', CLEAN.replaceAll('+', '')],
  [
    'numbers as quantities',
    CLEAN.replace('+13035550142', '1.3035550142E+10').replace('+12025550199', '12025550199.0'),
  ],
  [
    'no header and a first row of two lines',
    ROWS.map((row, n) => `${row},"${n ? 'a' : 'a\nb'}"`.replace(/\+\d+/, '"$&"')).join('\n'),
  ],
  ['thousands set apart', CLEAN.replace('1234', '"1,234"')],
  ['a length as a clock shows it', CLEAN.replace('1234', '0:20:34')],
  ['a class column', CLEAN.replaceAll('\n', ',robocaller\n').replace('robocaller', 'class')],
  ['a note of two lines', CLEAN.replaceAll('\n', ',"one\ntwo"\n').replace('"one\ntwo"', 'note')],
  ['the zeros that a crash leaves', CLEAN.replace(ROWS[1], `${'\0'.repeat(99)}${ROWS[1]}`)],
])('a file with %s reads like a clean one', async (_, content) => {
  const [{ calls, skipped }, clean] = await Promise.all([readRecords(content), readRecords(CLEAN)])
  expect({ calls, skipped }).toEqual({ calls: clean.calls, skipped: [] })
})

test.each([
  [ROWS[1].slice(0, 40), 'has 3 cells, not 8'],
  [`${ROWS[1]},x`, 'has 9 cells, not 8'],
  [ROWS[1].replace('+1202', '"+1202'), 'quote is never closed'],
  [`${ROWS[1]}sp`, '"sp" is no value of report'],
  [ROWS[1].replace('03-01', '02-30'), 'is not a date and time'],
  [ROWS[1].replace(',0,', ',-4,'), 'is not the length of a call'],
  [ROWS[1].replace('+12025550100', '1.20256E+10'), 'changed by a spreadsheet'],
  [ROWS[1].replace('+13035550142', ''), 'has no callee'],
])('%s is skipped, named by its line, and keeps its row number', async (row, reason) => {
  const { calls, skipped } = await readRecords(['Calls', HEADER, ROWS[0], row, ROWS[2]])
  expect(calls.map((call) => call.row)).toEqual([1, 3])
  expect(skipped).toEqual([{ line: 4, reason: expect.stringContaining(reason) }])
})

test.each([
  ['', 'it is empty'],
  [Buffer.from('PK\x03\x04\x14\0\0\0'), 'export the call records as CSV'],
  [gzipSync(CLEAN).subarray(0, 60), 'gzip data is damaged'],
  ['Wann;Wer;Wen\n', 'no column for time, caller, callee among "Wann", "Wer", "Wen"; name them'],
  [`${HEADER}\nyesterday${ROWS[0].slice(20)}`, /no row could be read; .* line 2: "yesterday"/],
  ['x'.repeat(5_000_000), 'runs to megabytes'],
])('a file of no use is refused with the cause (%#)', async (content, message) => {
  await expect(readRecords(content)).rejects.toThrow(message)
})

test('any other CSV is read by naming its columns', async () => {
  const rows = ['2026-03-01;09:00:00;303-555-0142;(202) 555-0100;1:05;weg']
  const titled = ['Tag;Uhrzeit;Anrufer;Ziel;Dauer;Ergebnis', ...rows]
  const call = {
    time: '2026-03-01T09:00:00Z',
    caller: '+13035550142',
    status: 200,
    durationSeconds: 65,
  }
  for (const [content, columns] of [
    [titled, 'date=Tag,time=uhrzeit,caller=Anrufer,callee=4,duration=Dauer'],
    [titled, 'date=1,time=2,caller=3,callee=4,duration=5'],
    [rows, 'date,time,caller,callee,duration,-'],
  ]) {
    const read = await readRecords(content, { columns: columns.split(',') })
    expect(read).toMatchObject({ calls: [{ ...call, row: 1 }], skipped: [] })
  }
  const named = (columns: string) => readRecords(titled, { columns: columns.split(',') })
  await expect(named('time=Zeit')).rejects.toThrow('no column is titled "Zeit"; the file has "Tag"')
  await expect(named('when=1')).rejects.toThrow('"when" is no field; the fields are time')
  const { notes } = await named('date=Tag,time=2,caller=3,callee=4,status=Ergebnis')
  expect(notes.join()).toContain('status "weg"')
})

test('unsorted and overlapping files give each call once, in time order', async () => {
  const { calls } = await readFiles([
    [HEADER, ROWS[3], ROWS[1]],
    '',
    [HEADER, ROWS[2], ROWS[1], ROWS[0]],
  ])
  expect(calls.map(({ file, row }) => `${file}:${row}`)).toEqual(['2:3', '0:2', '2:1', '0:1'])
})

test('lines keep their numbers across the pieces of a large file', async () => {
  const rows = Array.from({ length: 3000 }, (_, n) => (n % 700 === 699 ? '"cut' : ROWS[0]))
  const { calls, skipped } = await readRecords([HEADER, ...rows].join('\r\n'))
  expect(skipped.map(({ line }) => line)).toEqual([701, 1401, 2101, 2801])
  expect(calls.filter(({ source }) => source === 'Zürich')).toHaveLength(2996)
})

test('whatever a CSV writer writes is split back into the same cells', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', '"', ',', ';', ' ', '\n', 'é') })
  fc.assert(
    fc.property(fc.array(cell, { minLength: 1 }), fc.constantFrom(',', ';'), (cells, delimiter) => {
      expect(splitCells(stringify([cells], { delimiter, eof: false }), delimiter)).toEqual(cells)
    }),
  )
})

test('wherever a file is cut off, the whole rows before the cut are read', async () => {
  const whole = (await readRecords(CLEAN)).calls
  for (let end = CLEAN.indexOf(ROWS[3]); end < CLEAN.length - 1; end++) {
    expect((await readRecords(CLEAN.slice(0, end))).calls).toEqual(whole.slice(0, 3))
  }
})

test('sorting through the disk gives the order that sorting in memory gives', async () => {
  const times = fc.array(fc.nat(300), { maxLength: 2500, size: 'max' })
  await fc.assert(
    fc.asyncProperty(times, fc.integer({ min: 40, max: 1200 }), async (all, mostHeld) => {
      const items = all.map((timeMs, row) => ({ timeMs, file: 0, row }))
      const sorter = new TimeSorter(mostHeld)
      for (const item of items) {
        sorter.add(item)
        await sorter.spill()
      }
      const rows = []
      for await (const batch of sorter.sorted()) rows.push(...batch.map(({ row }) => row))
      await sorter.close()
      expect(rows).toEqual(items.sort((a, b) => a.timeMs - b.timeMs).map(({ row }) => row))
    }),
    { numRuns: 15 },
  )
})
