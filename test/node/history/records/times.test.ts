import fc from 'fast-check'
import { DateTime } from 'luxon'
import { expect, test } from 'vitest'
import { parseTimeZone, RecordClock } from '../../../../node/history/records/clock.js'
import { readRecords } from '../../../support/records.js'

const read = (times: string[], options = {}) =>
  readRecords(
    ['time;caller;callee;duration', ...times.map((time) => `${time};3035550142;100;9`)],
    options,
  )
const timesOf = async (times: string[], options = {}) =>
  (await read(times, options)).calls.sort((a, b) => a.row - b.row).map((call) => call.time)
const NEW_YORK = { timeZone: 'America/New_York' }

test.each([
  '2026-03-13 14:05:09',
  '2026/3/13 14:05:09.000',
  '2026-03-13T09:05:09-05:00',
  '2026-03-13 15:05:09+01',
  '2026-03-13 15:05:09 +0100 CET',
  '2026-03-13 14:05:09 UTC',
  '20260313T140509Z',
  '20260313140509',
  '13.03.2026 14:05:09',
  '13/03/26, 14:05:09',
  '3/13/2026 2:05:09\u202fPM',
  '13-Mar-26 14:05:09',
  'March 13, 2026 at 2:05:09 p.m.',
  'Fri, 13 Mar 2026 14:05:09 GMT',
  'Fri Mar 13 14:05:09 2026',
  '1773410709',
  '1773410709000',
  '46094.58690972',
])('%s', async (time) => {
  expect(await timesOf([time])).toEqual(['2026-03-13T14:05:09Z'])
})

test('an open date order names the option, and any date of the file can settle it', async () => {
  const open = Array(300).fill('01/02/2026 12:00 AM')
  await expect(read(open)).rejects.toThrow(
    /line 2: "01\/02\/2026 12:00 AM" could .* --date-order dmy/,
  )
  expect((await timesOf(open, { dateOrder: 'dmy' }))[0]).toBe('2026-02-01T00:00:00Z')
  expect((await timesOf([...open, '01/13/2026 10:00']))[0]).toBe('2026-01-02T00:00:00Z')
  await expect(read(['13/01/2026 10:00', '01/13/2026 10:00'])).rejects.toThrow('disagree')
  expect((await timesOf(['26-03-01 10:00', '26-03-02 10:00']))[1]).toBe('2026-03-02T10:00:00Z')
})

test('a time with no zone is read in the one given, and else as UTC with a note', async () => {
  const times = ['2026-03-01 09:00', '2026-07-01 09:00 EDT', '2026-07-01T09:00:00Z']
  expect(await timesOf(times, NEW_YORK)).toEqual([
    '2026-03-01T14:00:00Z',
    '2026-07-01T13:00:00Z',
    '2026-07-01T09:00:00Z',
  ])
  expect((await timesOf(times, { timeZone: '+0530' }))[0]).toBe('2026-03-01T03:30:00Z')
  expect(await read(times)).toMatchObject({
    notes: [expect.stringContaining('--time-zone')],
    skipped: [{ line: 3, reason: expect.stringContaining('--time-zone') }],
  })
  await expect(read(times, { timeZone: 'Mars/Base' })).rejects.toThrow('is not a time zone')
})

test('a time that the clocks skipped moves on by the hour, with a note', async () => {
  expect(await read(['2026-03-08 02:30'], NEW_YORK)).toMatchObject({
    calls: [{ time: '2026-03-08T07:30:00Z' }],
    notes: [expect.stringContaining('clocks skipped')],
  })
})

test('the order of the rows tells the two halves of a repeated hour apart', async () => {
  const local = ['00:50', '01:10', '01:50', '01:05', '01:40', '02:10'].map(
    (time) => `2026-11-01 ${time}`,
  )
  const utc = ['04:50', '05:10', '05:50', '06:05', '06:40', '07:10'].map(
    (time) => `2026-11-01T${time}:00Z`,
  )
  expect(await timesOf(local, NEW_YORK)).toEqual(utc)
  expect(await timesOf(local.toReversed(), NEW_YORK)).toEqual(utc.toReversed())
})

test('a log of local times gives back the instants that it was written at', () => {
  const changes = fc.constantFrom(
    ['America/New_York', '2026-11-01T06:00Z'],
    ['Europe/Berlin', '2026-03-29T01:00Z'],
    ['Australia/Lord_Howe', '2026-04-04T15:00Z'],
    ['America/Santiago', '2026-04-05T03:00Z'],
  )
  const gaps = fc.array(fc.integer({ min: 0, max: 1200 }), { minLength: 25, maxLength: 25 })
  fc.assert(
    fc.property(changes, gaps, ([zone, change], seconds) => {
      const clock = new RecordClock(parseTimeZone(zone), undefined)
      let timeMs = Date.parse(change) - 2 * 3600_000
      for (const gap of seconds) {
        timeMs += gap * 1000
        const written = DateTime.fromMillis(timeMs, { zone }).toFormat('yyyy-MM-dd HH:mm:ss')
        expect(clock.read(written)).toBe(timeMs)
      }
    }),
    { numRuns: 40 },
  )
})
