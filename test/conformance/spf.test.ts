import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { parseAllDocuments } from 'yaml'
import { plainName, type Resolve } from '../../node/dns/resolve.js'
import { evaluateSpf } from '../../node/dns/spf/evaluation.js'
import { parseIp } from '../../protocol/ip.js'
import { cached } from '../support/dns.js'
import { dataPath } from '../support/public-data.js'

type Entry = 'TIMEOUT' | Record<string, string | string[]>

interface Scenario {
  description: string
  zonedata: Record<string, Entry[]>
  tests: Record<
    string,
    {
      host: string
      helo: string
      mailfrom: string
      result: string | string[]
      explanation?: string
    }
  >
}

const suite = readFileSync(dataPath('spf', 'rfc7208-tests.yml'), 'utf8')
const scenarios: Scenario[] = parseAllDocuments(suite, { schema: 'failsafe' }).map((document) =>
  document.toJS(),
)

/**
 * Serves a zone by the suite's conventions: SPF entries stand for TXT where a name has none, NONE
 * is no record, and TIMEOUT is the fate of any query that finds none.
 */
function serve(zonedata: Scenario['zonedata']): Resolve {
  const zone = new Map(Object.entries(zonedata).map(([name, all]) => [plainName(name), all]))
  return async (name, type) => {
    let entries = zone.get(name) ?? []
    const valuesOf = (key: string) =>
      entries.filter((entry) => entry[key] !== undefined).map((entry) => entry[key])
    for (let aliases = 0; valuesOf('CNAME').length > 0; aliases++) {
      if (aliases === 8) throw new Error('a loop of aliases')
      entries = zone.get(plainName(valuesOf('CNAME')[0])) ?? []
    }
    const records = valuesOf(type === 'TXT' && valuesOf('TXT').length === 0 ? 'SPF' : type)
      .filter((value) => value !== 'NONE')
      .map((value) => (type === 'MX' ? value[1] : [value].flat().join('')))
    if (records.length === 0 && entries.includes('TIMEOUT')) throw new Error('a timeout')
    return { records }
  }
}

test('the suite has its 203 cases', () => {
  expect(scenarios.flatMap(({ tests }) => Object.keys(tests))).toHaveLength(203)
})

describe.each(scenarios)('$description', ({ tests, zonedata }) => {
  test.each(Object.entries(tests))('%s', async (_, { host, helo, mailfrom, ...expected }) => {
    const at = mailfrom.lastIndexOf('@')
    const sender = { user: mailfrom.slice(0, Math.max(at, 0)), domain: mailfrom.slice(at + 1) }
    const query = { ...sender, domain: sender.domain || helo, ip: parseIp(host), helo, nowMs: 0 }
    const { result, explain } = await evaluateSpf(query, cached(serve(zonedata)).lookUp)

    expect([expected.result].flat()).toContain(result)
    if (expected.explanation) expect((await explain?.()) ?? 'DEFAULT').toBe(expected.explanation)
  })
})
