import fc from 'fast-check'
import { expect, test } from 'vitest'
import { inNetwork, parseIp, parseNetwork } from '../../protocol/ip.js'
import { entryFor, parseListEntry } from '../../protocol/list-entry.js'

const read = (text: string, country = 'US') =>
  parseListEntry(text, { domain: 'b.example', country })

test.each([
  ['(303) 555-0142', 'US', '+13035550142'],
  ['+1 900*', 'US', '+1900*'],
  ['900*', 'US', '+1900*'],
  ['01144*', 'US', '+44*'],
  ['0900*', 'CH', '+41900*'],
  ['0044*', 'CH', '+44*'],
  ['*@Spam.Example', 'US', '*@spam.example'],
  ['192.0.2.77/24', 'US', '192.0.2.0/24'],
  ['192.0.2.77', 'US', '192.0.2.77/32'],
  ['::ffff:192.0.2.0/120', 'US', '192.0.2.0/24'],
  ['2001:DB8::1/32', 'US', '2001:db8::/32'],
  ['anonymous', 'US', 'anonymous@anonymous.invalid'],
])('%s in %s is listed as %s', (text, country, entry) =>
  expect(read(text, country).text).toBe(entry),
)

test.each([
  ['*', /such as \+1900\*/],
  ['spam.example', /write \*@spam.example/],
  ['number', /not a list entry/],
  ['192.0.2.0/33', /not an IP address or network/],
  ['192.0.2.256', /not an IP address or network/],
  ['1.30356E+10', /spreadsheet/],
  ['13035550142.0', /spreadsheet/],
  ['sales*@a.example', /wildcard/],
  ['*@', /names no domain/],
  ['unknown@spam.example', /every withheld caller/],
])('%s is refused with a cure', (text, message) => expect(() => read(text)).toThrow(message))

test('a network entry matches exactly the addresses inside it', () => {
  fc.assert(
    fc.property(fc.ipV4(), fc.ipV4(), fc.integer({ min: 0, max: 32 }), (base, other, bits) => {
      const entry = read(`${base}/${bits}`)
      for (const source of [parseIp(base), parseIp(other)]) {
        const matches =
          entryFor(entry.form, { caller: '+1', withheld: false, source }) === entry.text
        expect(matches).toBe(inNetwork(source, parseNetwork(`${base}/${bits}`)))
      }
    }),
  )
})
