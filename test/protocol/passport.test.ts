import { generateKeyPairSync } from 'node:crypto'
import fc from 'fast-check'
import { compactVerify } from 'jose'
import { expect, test } from 'vitest'
import { readIdentities } from '../../protocol/passport/identity-header.js'
import { isPassportSignedBy, signIdentity } from '../../protocol/passport/passport.js'
import { readVerstat } from '../../protocol/passport/verstat.js'
import { CALLEE, CALLER, identity, X5U } from '../support/shaken.js'

const { privateKey: key, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
const good = await identity({ key }, { nowMs: 1_700_000_000_000 })
const [expected] = readIdentities([good]).passports
const number = fc.stringMatching(/^\+[1-9]\d{6,14}$/)

test('what jose signs is read and verifies', () => {
  expect(expected).toMatchObject({ ppt: 'shaken', attest: 'A', orig: CALLER, dest: [CALLEE] })
  expect(isPassportSignedBy(expected, publicKey)).toBe(true)
})

test('what we sign verifies in jose, in the canonical form, and reads back', async () => {
  const calls = fc.record({
    caller: number,
    callee: number,
    attest: fc.constantFrom('A', 'B', 'C'),
    origid: fc.uuid(),
    nowMs: fc.integer({ min: 0, max: 4e12 }),
  })
  await fc.assert(
    fc.asyncProperty(calls, async (call) => {
      const { caller, callee, attest, origid, nowMs } = call
      const header = signIdentity({ ...call, x5u: X5U }, key)
      const { payload } = await compactVerify(header.split(';')[0], publicKey)
      expect(Buffer.from(payload).toString()).toBe(
        `{"attest":"${attest}","dest":{"tn":["${callee.slice(1)}"]},"iat":${Math.floor(nowMs / 1000)},` +
          `"orig":{"tn":"${caller.slice(1)}"},"origid":"${origid}"}`,
      )
      expect(readIdentities([header]).passports).toMatchObject([{ orig: caller, dest: [callee] }])
    }),
  )
})

test('the order, case, quotes and spacing of parameters make no difference', () => {
  const parameters = fc
    .tuple(
      fc.constantFrom(`info=<${X5U}>`, `INFO = <${X5U}>`, `info=${X5U}`),
      fc.constantFrom('alg=ES256', 'Alg="ES256"', 'other'),
      fc.constantFrom('ppt=shaken', 'ppt="shaken"', 'note="a,b;c"'),
    )
    .chain((all) => fc.shuffledSubarray(all, { minLength: 3 }))
  fc.assert(
    fc.property(parameters, fc.constantFrom(';', ' ; ', ';\t'), (all, separator) => {
      const header = [good.split(';')[0], ...all].join(separator)
      const twice = { passports: [expected, expected], faults: [] }
      expect(readIdentities([header, header])).toEqual(twice)
      expect(readIdentities([`${header} , ${header}`])).toEqual(twice)
    }),
  )
})

test('no damage makes the parser throw, or a changed token verify', () => {
  const edit = fc.tuple(fc.nat(good.length), fc.nat(5), fc.string({ unit: 'binary', maxLength: 5 }))
  fc.assert(
    fc.property(edit, ([at, cut, inserted]) => {
      const { passports } = readIdentities([good.slice(0, at) + inserted + good.slice(at + cut)])
      const verified = passports.filter((each) => isPassportSignedBy(each, publicKey))
      expect(verified.filter((each) => each.signedPart !== expected.signedPart)).toEqual([])
    }),
  )
})

test('any JSON in place of a claim gives a PASSporT, or a fault that repeats none of it', async () => {
  const claim = fc.constantFrom('attest', 'dest', 'iat', 'orig', 'origid')
  await fc.assert(
    fc.asyncProperty(claim, fc.jsonValue(), async (name, value) => {
      const { passports, faults } = readIdentities([await identity({ key }, { [name]: value })])
      const fault = `the Identity header is malformed: the PASSporT has no valid ${name}`
      expect(faults).toEqual(passports.length === 1 ? [] : [fault])
    }),
  )
})

test.each([
  ['plain text', 'hello', 'holds no PASSporT'],
  ['the compact form', good.replace(/^[^.]+\.[^.]+/, '.'), 'compact form'],
  ['another info', good.replace('<https://certs', '<https://other'), 'info differs'],
  ['no info', good.replace(/;info=<.*>/, ''), 'info differs'],
  ['another alg', good.replace('alg=ES256', 'alg=none'), 'alg is not ES256'],
  ['another ppt', good.replace('ppt=shaken', 'ppt=div'), 'ppt differs'],
  ['text behind the token', good.replace(';', ' more;'), 'holds no PASSporT'],
  ['no signature', good.replace(/\.[\w-]{86};/, '.;'), 'not the 64 bytes'],
  ['another typ', await identity({ key }, { header: { typ: 'JWT' } }), 'no valid typ'],
  ['a huge value', `${good};x=${'y'.repeat(9000)}`, 'over 8192 characters'],
])('%s is a stated fault', (_, header, fault) => {
  expect(readIdentities([header])).toEqual({
    passports: [],
    faults: [expect.stringContaining(fault)],
  })
})

test('a plus, separators, a quoted time and a lone destination are understood', async () => {
  const loose = { orig: { tn: '+1 (303) 555-0142' }, dest: { tn: CALLEE }, iat: '1700000000' }
  expect(readIdentities([await identity({ key }, loose)]).passports).toMatchObject([
    { orig: CALLER, dest: [CALLEE], issuedMs: 1_700_000_000_000 },
  ])
})

test.each([
  ['iat', [undefined, -1, 1.5, 2 ** 32, '4294967296', '', '1e9', ' 1', [1], true]],
  ['orig', [undefined, '1', [{ tn: '1' }], { tn: 1 }, { tn: ['1'] }, { tn: '1'.repeat(65) }]],
  ['dest', [undefined, {}, { tn: [] }, { tn: ['1', 2] }, { tn: Array(33).fill('1') }]],
  ['attest', [undefined, 'a', 'D', ['A']]],
  ['origid', [undefined, 1, null]],
  ['div', [undefined, { tn: 1 }, { uri: 'sip:a@b.example' }]],
])('a bad %s is named', async (name, values) => {
  for (const value of values) {
    const header = await identity({ key }, { ppt: name === 'div' ? name : 'shaken', [name]: value })
    expect(readIdentities([header]).faults).toEqual([expect.stringContaining(`no valid ${name}`)])
  }
})

test('unknown types and empty values are ignored, and ten headers are read at most', async () => {
  const rcd = await identity({ key }, { ppt: 'rcd' })
  expect(readIdentities([rcd, rcd.replace(';ppt=rcd', ''), ''])).toEqual({
    passports: [],
    faults: [],
  })
  const { passports, faults } = readIdentities([Array(12).fill(good).join(',')])
  expect([passports.length, faults]).toEqual([10, ['only the first 10 Identity headers were read']])
})

test.each([
  [`<sip:${CALLER};verstat=TN-Validation-Passed@c.example;user=phone>`, 'passed', undefined],
  [`"A, B" <sip:${CALLER}@c.example;verstat=TN-Validation-Passed-B>;tag=1`, 'passed', 'B'],
  [`<tel:${CALLER};VERSTAT=tn-validation-failed-a>`, 'failed', 'A'],
  [`<sip:3035550142@c.example>;verstat=No-TN-Validation`, 'none', undefined],
  [`sip:${CALLER};verstat=TN-Validation-Passed-C@c.example`, 'passed', 'C'],
  [`"verstat=TN-Validation-Passed" <sip:${CALLER}@c.example>`, undefined, undefined],
  ['<tel:+13035550199;verstat=TN-Validation-Passed>', undefined, undefined],
  [`<tel:${CALLER};verstat=Splendid>`, undefined, undefined],
])('the verstat of %s', (field, result, attest) => {
  for (const name of ['from', 'p-asserted-identity']) {
    const found = readVerstat(new Map([[name, [field]]]), CALLER, {
      domain: 'b.example',
      country: 'US',
    })
    expect(found).toEqual(result && { result, attest })
  }
})
