import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { ANONYMOUS, canonicalAddress, isCanonical, readParty } from '../../protocol/address.js'
import { attempt } from '../../protocol/errors.js'

const read = (text: string, country = 'US') =>
  canonicalAddress(text, { domain: 'b.example', country })

describe('one caller in every spelling', () => {
  test.each([
    '+13035550142',
    '13035550142',
    '3035550142',
    '(303) 555-0142',
    '303.555.0142',
    '+1 303 555 0142',
    '\u202a+1\u00a0303\u2011555\u20110142\u202c',
    '＋１３０３５５５０１４２',
    '01113035550142',
    '0013035550142',
    'tel:+1-303-555-0142',
    'TEL:+13035550142;verstat=TN-Validation-Passed',
    'tel:555-0142;phone-context=+1-303',
    'tel:3035550142;phone-context=+1',
    'tel:13035550142;phone-context=+1',
    'tel:3035550142;phone-context=carrier.example',
    'sip:+13035550142@carrier.example',
    'sips:3035550142@192.0.2.1:5061;transport=tls',
    'sip:13035550142@[2001:db8::1];user=phone',
    'sip:%2B1303555%30142@carrier.example',
    'sip:+13035550142;npdi;rn=+13035550000@carrier.example;user=phone',
    'sip:+13035550142:secret@carrier.example?subject=hi',
    'sip:+13035550142@bad!host',
    'sip:+13035550142',
    '"Sales <free>, Inc; \\"Ltd\\"" <sip:3035550142@carrier.example>;tag=1',
    'Someone <3035550142>',
    '3035550142@carrier.example',
  ])('%s', (text) => expect(read(text)).toBe('+13035550142'))
})

test.each([
  ['CH', '044 668 18 00', '+41446681800'],
  ['CH', '0041446681800', '+41446681800'],
  ['CH', '41446681800', '+41446681800'],
  ['CH', '446681800', '+41446681800'],
  ['CH', '+41 (0)44 668 18 00', '+41446681800'],
  ['CH', '+410446681800', '+41446681800'],
  ['CH', '13035550142', '+13035550142'],
  ['DE', '030/1234567', '+49301234567'],
  ['DE', '49301234567', '+49301234567'],
  ['DE', '13035550142', '+13035550142'],
  ['DE', '11234567890', '+11234567890'],
  ['DE', '1001', '1001@b.example'],
  ['GB', '0113 496 0000', '+441134960000'],
  ['IT', '06 6988 4857', '+390669884857'],
  ['IT', '+390669884857', '+390669884857'],
  ['IT', '3123456789', '+393123456789'],
  ['ES', '612345678', '+34612345678'],
  ['AU', '0011442079460000', '+442079460000'],
  ['RU', '88005553535', '+78005553535'],
  ['US', '442079460000', '+442079460000'],
])('in %s, %s is %s', (country, text, address) => expect(read(text, country)).toBe(address))

test.each([
  ['+99912345678', '+99912345678'],
  ['sip:99912345678@carrier.example', '+99912345678'],
  ['0000000000', '+10000000000'],
  ['1234567890', '+11234567890'],
  ['11234567890', '+11234567890'],
  ['+12345678901234567890', '+12345678901234567890'],
])('%s is in no numbering plan, and is still an address', (text, address) => {
  expect(read(text)).toBe(address)
})

test.each([
  ['sip:alice@A.Example.:5060;transport=tcp', 'alice@a.example'],
  ['sip:%61lice;day=1@a.example', 'alice@a.example'],
  ['Alice@a.example', 'Alice@a.example'],
  ['sip:jörg@bücher.example', 'j%C3%B6rg@xn--bcher-kva.example'],
  ['sip:a%20b%0d%0a@a.example', 'a%20b%0D%0A@a.example'],
  ['sip:alice@[2001:DB8:0:0::1]', 'alice@[2001:db8::1]'],
  ['1001', '1001@b.example'],
  ['alice', 'alice@b.example'],
  ['tel:1001;phone-context=a.example', '1001@a.example'],
  ['sip:011442079460000;phone-context=+1@x.example', '+442079460000'],
  ['tel:0041446681800;phone-context=+49', '+41446681800'],
  ['tel:0301234567;phone-context=+49', '+49301234567'],
  ['sip:88001234@b.example', '88001234@b.example'],
  ['URN:service:SOS.fire', 'urn:service:sos.fire'],
  ['"Anonymous" <sip:anonymous@anonymous.invalid>', ANONYMOUS],
  ['sip:Restricted@carrier.example', ANONYMOUS],
])('%s is %s', (text, address) => expect(read(text)).toBe(address))

test("an IP address stands for the domain only on the subscriber's side, and an alias on both", () => {
  const locale = { domain: 'b.example', aliases: ['pbx.b.example'] }
  expect(readParty('sip:bob@10.0.0.1', locale, 'ours').address).toBe('bob@b.example')
  expect(readParty('sip:bob@10.0.0.1', locale, 'theirs').address).toBe('bob@10.0.0.1')
  expect(readParty('sip:bob@PBX.b.example', locale, 'theirs').address).toBe('bob@b.example')
})

test.each([
  '',
  'not a number',
  'http://a.example',
  'sip:@a.example',
  'a@',
  '+',
  `+${'1'.repeat(40)}`,
  'x'.repeat(5000),
])('refuses %.20s', (text) => expect(() => read(text)).toThrow(/is not an address; /))

const pieces = [
  'sip:',
  'tel:',
  '+',
  '0',
  '00',
  '1',
  '44',
  '41',
  '303',
  '5550142',
  '@',
  ';',
  '%',
  '%40',
  '%2B',
  '.',
  '-',
  'a',
  'ü',
  '<',
  '>',
  '"',
  ' ',
  ':',
  'b.example',
  ';phone-context=',
]
const addressLike = fc
  .array(fc.constantFrom(...pieces), { maxLength: 9 })
  .map((each) => each.join(''))

test('whatever is read is canonical, and reads as itself', () => {
  fc.assert(
    fc.property(
      fc.oneof(addressLike, fc.string({ unit: 'binary' })),
      fc.constantFrom('US', 'CH', 'IT'),
      (text, country) => {
        const address = attempt(() => read(text, country))
        if (address === undefined) return
        expect(isCanonical(address)).toBe(true)
        expect(read(address, country)).toBe(address)
      },
    ),
    { numRuns: 20_000 },
  )
})
