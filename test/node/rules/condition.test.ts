import fc from 'fast-check'
import { RE2JS } from 're2js'
import { describe, expect, test } from 'vitest'
import { CallView } from '../../../node/rules/call-view.js'
import { Budget } from '../../../node/rules/cel/budget.js'
import { Condition } from '../../../node/rules/cel/condition.js'
import { languages } from '../../../node/rules/cel/language.js'
import { weightOf } from '../../../node/rules/cel/pattern.js'
import { Tally } from '../../../node/rules/recent-calls.js'
import { Variables } from '../../../node/rules/variables.js'
import { VouchlineError } from '../../../protocol/errors.js'
import '../../support/seed.js'
import { HEAVY_RULES } from './heavy-rules.js'

function variables(body = 'v=0\r\n') {
  const headers = new Map([
    ['from', ['"Prize Desk" <sip:+13035550142@carrier.example>;tag=1']],
    [
      'via',
      [
        'SIP/2.0/UDP Proxy.example;branch=1, SIP/2.0/TCP [2001:db8::1]:5060',
        'SIP/2.0/UDP 192.0.2.7',
      ],
    ],
    ['record-route', ['"a, b" <sip:edge.spam.example;lr>']],
    ['subject', ['You have WON']],
  ])
  const call = {
    direction: 'inbound' as const,
    method: 'INVITE',
    caller: '+13035550142',
    callerHost: 'carrier.example',
    withheld: false,
    fromSubscriber: false,
    callee: 'bob@b.example',
    source: '192.0.2.7',
    message: { headers, body, size: 700 },
  }
  const standing = {
    timeMs: Date.parse('2026-03-08T07:30:00Z'),
    score: 20,
    action: 'allow' as const,
    identity: 'unverified' as const,
    reasons: [{ check: 'stranger', points: 20, detail: 'on no list' }],
    listed: undefined,
  }
  const lookups = { timeZone: () => 'America/New_York', listOf: () => undefined, history: () => [] }
  return new Variables(new CallView(call, false), standing, lookups)
}

const run = (text: string, body?: string) =>
  new Condition(text).test(variables(body), new Budget(100_000))

describe('a condition', () => {
  test.each([
    "call.caller == '+13035550142' && call.callee == 'bob@b.example' && call.method == 'INVITE'",
    'call.size == 700 && score == 20 && score > 19.5',
    "identity in ['unverified', 'anonymous'] && action == 'allow' && listed == ''",
    "call.headers['subject'].contains('WON') && call.headers.subject.lowerAscii().endsWith('won')",
    "has(call.headers.subject) && !has(call.headers.warning) && !('warning' in call.headers)",
    "call.header('Subject') != '' && call.header('Warning') == ''",
    "call.via == ['proxy.example', '2001:db8::1', '192.0.2.7'] && call.route == []",
    "call.recordRoute.exists(hop, hop.inDomain('Spam.example')) && !'nospam.example'.inDomain('spam.example')",
    "call.source.inNetwork('192.0.2.0/24') && call.via.exists_one(hop, hop.inNetwork('2001:db8::/32'))",
    "call.text == 'Prize Desk\\nYou have WON' && call.callerDomain == 'carrier.example'",
    String.raw`call.caller.matches(r'^\+1303\d{7}$') && matches(call.text, '(?i)prize|xyz')`,
    "checks['stranger'] == 20 && reasons.exists(r, r.check == 'stranger' && r.points > 10)",
    // Half an hour after the clocks went forward in New York.
    "time.hour == 3 && time.minute == 30 && time.weekday == 7 && time.date == '2026-03-08'",
    "now.getHours() == 7 && now < timestamp('2026-03-08T07:00:00Z') + duration('1h')",
    "call.via.map(hop, hop.split('.')[0]).filter(part, size(part) == 3).join('-') == '192'",
    "cel.bind(hops, call.via, hops.size() == 3) // and a comment\n && {'a': 1, 'b': 2}['b'] == 2",
    "call.headers['absent'] == 'x' || true",
  ])('matches: %s', (text) => {
    expect(run(text)).toEqual({ result: 'matched' })
    expect(run(`!(${text}\n)`)).toEqual({ result: 'unmatched' })
    expect(new Condition(text).warnings).toEqual([])
  })

  test.each([
    ["call.headers['absent'] != 'x'", 'No such key: absent'],
    ['100 / (score - 20) > 1', 'division by zero'],
    ['recent.minutes(100000).calls > 1', 'minutes() takes 1 to 1440'],
    ['reasons[0].check', 'neither true nor false'],
  ])('fails on a call: %s', (text, error) => {
    expect(run(text)).toEqual({ result: 'failed', error: expect.stringContaining(error) })
  })

  test.each([
    ['', /line 1, column 1: it is empty/],
    ['score >', /line 1, column 8: .*ends too soon/],
    ['score > 1 &&\n  call.calr == ""', /line 2, column 8: No such key: calr; a call has caller, /],
    ['"😀" == "" || scor > 1', /line 1, column 14: Unknown variable: scor; a rule sees call, /],
    ['score == "high"', /line 1, column 1: no such overload: int == string/],
    ['score + 1', /it gives int/],
    ['call.caller.matches("(a")', /line 1, column 21: .*missing closing \)/],
    ['call.caller.matches("(?=a)")', /column 21: .*without look-around/],
    ['call.caller.matches("\\d")', /column \d+: .*raw string/],
    ['call.caller.matches(call.callee)', /column 26: .*written out/],
    ['call.caller.matches("(a{100}){10}(?i)b{100}")', /column 21: the patterns .* too large/],
    ['call.source.inNetwork("10.0.0/8")', /column 23: write an IP address/],
    ['duration(call.body) > duration("1s")', /column 15: .*written out/],
    ['bytes(call.body).json().a', /cannot use json/],
    ['[1].all(__spent, true)', /column 9: .*two underscores/],
    ['__pay(true, 0, 0)', /column 1/],
    ['call.constructor.name == ""', /No such key: constructor/],
    [`${'('.repeat(100)}true${')'.repeat(100)}`, /column 33: .*nest/],
    [`${'!'.repeat(4000)}true`, /line 1/],
  ])('is refused with its position: %s', (text, message) => {
    expect(() => new Condition(text)).toThrow(message)
    expect(() => new Condition(text)).toThrow(VouchlineError)
  })

  test.each([
    ["identity == 'verifed'", 'identity is never "verifed"'],
    ["true && call.headers['User-Agent'] == ''", 'column 9: no header is called "User-Agent"'],
    ["[1].exists(x, call.caller == '3035550142')", 'write it as +12025550100'],
  ])('that can never be true is pointed out: %s', (text, warning) => {
    expect(new Condition(text).warnings).toEqual([expect.stringContaining(warning)])
  })

  test.each(Object.entries(HEAVY_RULES))('runs out of budget on %s', (_, text) => {
    expect(run(text, 'a'.repeat(30_000)).result).toBe('over-budget')
  })

  test('needs no backtracking for a pattern that would take for ever with it', () => {
    expect(run("call.body.matches('^(a+)+$')", `${'a'.repeat(5000)}!`).result).toBe('unmatched')
  })
})

const { bool } = fc.letrec<Record<string, string>>((tie) => {
  const of = (leaves: string[], ...forms: [string, ...string[]][]) =>
    fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...leaves),
      ...forms.map(([form, ...kinds]) =>
        fc.tuple(...kinds.map(tie)).map((parts) => form.replace(/\$(\d)/g, (_, n) => parts[n])),
      ),
    )
  return {
    bool: of(
      ['true', 'false', 'call.withheld', 'has(call.headers.x)', '1.0 / 2.0 == 5e-1', '2u > 1u'],
      ['($0 && $1)', 'bool', 'bool'],
      ['$0 || $1', 'bool', 'bool'],
      ['!($0)', 'bool'],
      ['($0 ? $1 : $2)', 'bool', 'bool', 'bool'],
      ['$0 < $1', 'int', 'int'],
      ['($0).contains($1)', 'text', 'text'],
      ['($0 in $1)', 'text', 'list'],
      ['$0.exists(x, x == $1 || $2)', 'list', 'text', 'bool'],
      ['$0.all(x, x > $1 && $2)', 'list', 'text', 'bool'],
    ),
    int: of(
      ['0', '-3', '0x10', 'score'],
      ['($0 - $1)', 'int', 'int'],
      ['$0 * $1', 'int', 'int'],
      ['$0 / $1', 'int', 'int'],
      ['-($0)', 'int'],
      ['($0).indexOf($1)', 'text', 'text'],
    ),
    text: of(
      [
        '""',
        String.raw`r'\d'`,
        '"""a\n"b"""',
        String.raw`'\u00e9\''`,
        'call.caller',
        'call.headers.x',
      ],
      ['$0 + $1', 'text', 'text'],
      ['$0.join($1)', 'list', 'text'],
      ['$0[$1]', 'list', 'int'],
    ),
    list: of(['call.via'], ['[$0, $1]', 'text', 'text'], ['($0).split($1)', 'text', 'text']),
  }
})

test('metering changes no result', () => {
  fc.assert(
    fc.property(bool, (text) => {
      let expected = 'failed'
      try {
        expected = languages().written.evaluate(text, variables()) ? 'matched' : 'unmatched'
      } catch {}
      expect(new Condition(text).test(variables(), new Budget(1e9)).result).toBe(expected)
    }),
  )
})

test('a damaged condition compiles or is refused with a position', () => {
  fc.assert(
    fc.property(bool, fc.nat(), fc.nat(3), fc.string({ maxLength: 2 }), (text, at, cut, put) => {
      const start = at % text.length
      try {
        new Condition(text.slice(0, start) + put + text.slice(start + cut))
      } catch (error) {
        expect(error).toBeInstanceOf(VouchlineError)
        expect(error.message).toMatch(/^line \d+, column \d+: /)
      }
    }),
  )
})

test("a pattern's weight bounds what it compiles to", () => {
  const parts = [
    'a',
    'bc',
    '(',
    '(?:',
    ')',
    '(?i)',
    '|',
    '*',
    '?',
    '{9}',
    '{2,7}',
    '[)]',
    '[](]',
    '\\(',
    '\\Q(a\\E',
    '\\Q\\E',
    '(abcdefgh)',
  ]
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...parts), { maxLength: 8 }), (chosen) => {
      const source = chosen.join('')
      let size = 0
      try {
        size = RE2JS.compile(source).programSize()
      } catch {}
      expect(size).toBeLessThanOrEqual(3 * weightOf(source) + 3)
    }),
    { numRuns: 3000 },
  )
})

test.each([
  ['a', 1],
  ['a b b c', 3],
  ['z a b c', 3],
  ['a c b a', 3],
  ['a b c a', 2],
])('of the callees %s, the last %i are in order', (callees, run) => {
  const calls = callees.split(' ').map((callee) => ({ callee, timeMs: 0, size: 0 }))
  expect(new Tally(calls).inOrder).toBe(BigInt(run))
})
