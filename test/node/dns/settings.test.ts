import { expect, test } from 'vitest'
import { parseSettings } from '../../../node/setup/settings-file.js'

const read = (line: string) =>
  parseSettings(`domain: b.example\ndns:\n  ${line}\n`, 'vouchline.yaml').dns

test('a resolver is an address, with port 53 unless it has another', () => {
  expect(read('resolvers: [192.0.2.1, "[::1]:5353", "2001:db8::1"]').resolvers).toEqual([
    { host: '192.0.2.1', port: 53 },
    { host: '::1', port: 5353 },
    { host: '2001:db8::1', port: 53 },
  ])
})

test.each([
  ['resolvers: dns.example:53', /line 3: dns.resolvers.0: .* such as 127.0.0.1:53/],
  ['resolvers: 127.0.0.1:0', /line 3: dns.resolvers.0/],
  ['blockLists: https://bl.example', /line 3: dns.blockLists.0: .* not a domain name/],
  ['spf: sometimes', /line 3: dns.spf: write true or false/],
])('"%s" is refused', (line, why) => {
  expect(() => read(line)).toThrow(why)
})
