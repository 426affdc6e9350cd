import fc from 'fast-check'
import { expect, test } from 'vitest'
import { actionFor, BAND_ACTIONS } from '../../../node/policy/bands.js'
import { labelledName } from '../../../node/policy/labels.js'
import { DAYS, isWithin, localTime } from '../../../node/policy/schedule.js'
import { divert } from '../../../node/policy/voicemail.js'
import { Judge } from '../../../node/screening/judge.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { parseNameAddress } from '../../../protocol/sip/fields.js'
import { parseUri } from '../../../protocol/sip/uri.js'
import { rings } from '../../../protocol/verdict.js'

const settingsWith = (text: string) => parseSettings(`domain: b.example\n${text}`, 'file')

test.each([
  ['', { label: 50, challenge: 75, reject: 85 }],
  ['policy: {monitor: true}', { label: 50, challenge: 75, reject: 85 }],
  ['policy: {bands: {reject: 101}}', { label: 50, reject: 101 }],
  ['policy: {bands: {label: 80}}', { label: 80, reject: 85 }],
  ['policy: {bands: {challenge: 60}}', { label: 50, challenge: 60, reject: 85 }],
])('with %j the bands are %j', (text, bands) => {
  expect(settingsWith(text).policy.bands).toEqual(bands)
})

test.each([
  ['bands: {voicemail: 90}', 'voicemail must be below reject, which starts at 85'],
  ['timeZone: Mars/Olympus', 'is not a time zone such as Europe/Berlin'],
  ['timeZone: "+02:00"', 'is not a time zone'],
  ['voicemail: "sip:a@b.example>;x"', 'is not a SIP URI'],
  ["prefix: 'a\"b'", 'is not up to 20 letters'],
  ['schedule: [{from: "25:00", withheld: reject}]', 'is not a time of day'],
  ['schedule: [{from: "9:00", to: "09:00", withheld: reject}]', 'from and to are the same'],
  ['schedule: [{days: sat}]', 'the period changes nothing'],
])('policy %s is refused', (text, why) => {
  expect(() => settingsWith(`policy:\n  ${text}`)).toThrow(why)
})

const anyBands = fc
  .tuple(
    fc.subarray(BAND_ACTIONS),
    fc.uniqueArray(fc.integer({ min: 21, max: 100 }), { minLength: 5, maxLength: 5 }),
  )
  .map(([actions, scores]) => {
    const rising = scores.toSorted((a, b) => a - b)
    return Object.fromEntries(actions.map((action, index) => [action, rising[index]]))
  })

test('whatever the bands, weak evidence stops no call and makes no stop harsher', () => {
  const judge = new Judge(settingsWith(''))
  const call = { caller: { withheld: false }, headers: new Map() }
  const suspicion = fc.double({ min: 0, max: 1, noNaN: true })
  fc.assert(
    fc.property(anyBands, suspicion, (bands, suspicion) => {
      const firm = { reputation: { raters: [], suspicion, support: 4, quorum: 4 }, gaps: [] }
      const alone = judge.decide(call, firm, bands)
      const helped = judge.decide(call, { ...firm, isReportedByCallee: true }, bands)
      expect(helped.action).toBe(actionFor(bands, helped.score))
      expect(helped.score).toBeGreaterThanOrEqual(alone.score)
      if (rings(alone.action)) expect(rings(helped.action)).toBe(true)
      else expect(helped.action).toBe(alone.action)
      const gaps = [{ check: 'shaken', why: 'late' }]
      expect(rings(judge.decide(call, { ...firm, gaps }, bands).action)).toBe(true)
    }),
    { numRuns: 500 },
  )
})

test.each([
  ['America/New_York', '2026-03-08T06:59Z', 'sun 01:59'],
  ['America/New_York', '2026-03-08T07:00Z', 'sun 03:00'],
  ['America/New_York', '2026-11-01T05:30Z', 'sun 01:30'],
  ['America/New_York', '2026-11-01T06:30Z', 'sun 01:30'],
  ['Asia/Kathmandu', '2026-06-07T18:15Z', 'mon 00:00'],
  ['pacific/kiritimati', '2026-06-07T10:00Z', 'mon 00:00'],
])('in %s, %s is %s', (zone, instant, shown) => {
  const { day, time } = localTime(zone, Date.parse(instant))
  expect(`${day} ${time}`).toBe(shown)
})

test('a span covers the minutes from its start on a named day, over midnight and the week end', () => {
  const minute = fc.nat(1439)
  const clock = (minutes: number) => new Date(minutes * 60_000).toISOString().slice(11, 16)
  fc.assert(
    fc.property(
      fc.nat(6),
      minute,
      fc.integer({ min: 1, max: 1439 }),
      fc.nat(6),
      minute,
      (first, from, length, day, at) => {
        const span = { days: [DAYS[first]], from: clock(from), to: clock(from + length) }
        const since = ((day - first) * 1440 + at - from + 10_080) % 10_080
        expect(isWithin(span, { day: DAYS[day], time: clock(at) })).toBe(since < length)
      },
    ),
    { numRuns: 2000 },
  )
})

const hostile = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...'"\\<>{}$%|;`,\r\n\u202e'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  ),
  maxLength: 80,
})

test("a caller's name stays text in a labelled name", () => {
  fc.assert(
    fc.property(hostile, (name) => {
      const headers = new Map([['from', [`"${name.replace(/["\\]/g, '\\$&')}" <sip:a@a.example>`]]])
      const shown = labelledName('Spam?', { address: 'a@a.example', withheld: false }, headers)
      expect(shown).toMatch(/^Spam\? [^"\\<>${}%|;`,\p{C}]{1,40}$/u)
    }),
  )
})

test('any callee stays one mailbox in a voicemail URI and its Diversion', () => {
  const user = fc.string({ minLength: 1, unit: fc.constantFrom(...'ab+;?&=<>"$/ é') })
  fc.assert(
    fc.property(user, (name) => {
      const { redirect, headers } = divert(
        'sip:{user}@vm.example',
        `${name}@b.example`,
        'b.example',
      )
      const uri = parseUri(parseNameAddress(`<${redirect}>`).uri)
      expect([uri.user, uri.host, uri.parameters.get('cause')]).toEqual([name, 'vm.example', '302'])
      expect(parseUri(uri.parameters.get('target')).user).toBe(name)
      expect(parseUri(parseNameAddress(headers.Diversion).uri).user).toBe(name)
    }),
  )
})
