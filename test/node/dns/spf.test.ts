import fc from 'fast-check'
import { expect, test } from 'vitest'
import { evaluateSpf } from '../../../node/dns/spf/evaluation.js'
import { parseIp } from '../../../protocol/ip.js'

const RESULTS = ['pass', 'fail', 'softfail', 'neutral', 'none', 'permerror']
/** The record, ten terms with ten hosts each, and the names of the address. */
const MOST_QUERIES = 1 + 10 * 11 + 11

/** Evaluates in a world where every name has this record, ten hosts and another address. */
async function evaluate(record: string, source = '192.0.2.1') {
  const asked: string[] = []
  const hosts = Array.from({ length: 10 }, (_, n) => `host${n}.a.example`)
  const query = { ip: parseIp(source), domain: 'a.example', user: 'al.ice', helo: 'a', nowMs: 0 }
  const { result } = await evaluateSpf(query, async (name, type) => {
    asked.push(name)
    return { TXT: [record], MX: hosts, PTR: hosts }[type] ?? ['203.0.113.1']
  })
  return { result, asked }
}

test('any record has a result, within the limits on queries and names', async () => {
  const target = fc
    .array(fc.constantFrom('%{s}', '%{ir}', '%{p}', '%{L1r-}', '%{d2}', '%%', '.', 'x'.repeat(60)))
    .map((parts) => `${parts.join('.')}.example`)
  const kind = fc.constantFrom('a:', 'mx:', '-ptr:', 'include:', '~exists:', 'redirect=', 'exp=')
  const term = fc.oneof(
    { weight: 12, arbitrary: fc.tuple(kind, target).map((parts) => parts.join('')) },
    {
      weight: 12,
      arbitrary: fc.constantFrom('mx', 'a/8//64', 'ptr', 'ip6:::1', 'ip4:1.2.3', '-all'),
    },
    { weight: 1, arbitrary: fc.string({ unit: 'binary' }) },
    { weight: 1, arbitrary: fc.string({ unit: fc.constantFrom(...'aip046:/%{}=.') }) },
  )
  await fc.assert(
    fc.asyncProperty(fc.array(term, { maxLength: 14 }), async (terms) => {
      const { result, asked } = await evaluate(`v=spf1 ${terms.join(' ')}`)
      expect(RESULTS).toContain(result)
      expect(asked.length).toBeLessThanOrEqual(MOST_QUERIES)
      expect(asked.filter((name) => name.length > 253 || /[^.]{64}|\.\./.test(name))).toEqual([])
    }),
  )
})

test('ip4 matches exactly the addresses that share its prefix', async () => {
  const dotted = (n: number) => [24, 16, 8, 0].map((shift) => (n >>> shift) & 255).join('.')
  await fc.assert(
    fc.asyncProperty(fc.integer(), fc.nat(31), fc.nat(32), async (base, flipped, bits) => {
      const source = dotted(base ^ (1 << (31 - flipped)))
      const { result } = await evaluate(`v=spf1 ip4:${dotted(base)}/${bits} -all`, source)
      expect(result).toBe(flipped >= bits ? 'pass' : 'fail')
    }),
  )
})

test('a huge record is refused before its macros are expanded', async () => {
  expect(await evaluate(`v=spf1 exists:${'%{s}'.repeat(15_000)}`)).toEqual({
    result: 'permerror',
    asked: ['a.example'],
  })
})
