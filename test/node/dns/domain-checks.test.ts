import { describe, expect, test } from 'vitest'
import { MOST_SERVER_LOOK_UPS } from '../../../node/dns/sip-servers.js'
import { fakeDns, heldAnswer, pointsOf, SILENCE, type Zone } from '../../support/dns.js'
import { federation, loneNode, reason } from '../../support/nodes.js'
import { sipRequest, udpClient } from '../../support/sip.js'

const ALL_ON = { proxyNames: true, sipServers: true, spf: true }
const IMPATIENT = { screening: { deadlineMs: 100 } }
const from = 'alice@a.example'
const HOME = '192.0.2.1'
const ELSEWHERE = '198.51.100.1'
const A_EXAMPLE: Zone = {
  'SRV _sip._udp.a.example': ['sip.a.example'],
  'A sip.a.example': [HOME],
  'TXT a.example': [`v=spf1 ip4:${HOME} -all`],
}

async function nodeWith(zone: Zone, dns: object = ALL_ON, settings = {}) {
  const { resolve, asked } = fakeDns(zone)
  return { node: await loneNode({ settings: { dns, ...settings }, options: { resolve } }), asked }
}

/** Two members, of which b screens and a has published `record`. */
async function members(record: object, zone: Zone = {}, dns: object = {}) {
  const { resolve, asked } = fakeDns(zone)
  const { a, b } = await federation('ab', () => ({ settings: { dns }, options: { resolve } }))
  await a.api('PUT', '/v1/domain', record)
  await expect.poll(async () => (await b.api('GET', '/v1/domains/a.example')).record).toBeDefined()
  return { a, b, asked }
}

describe('with nothing to check', () => {
  test('a node asks DNS nothing until its settings say so', async () => {
    const { node, asked } = await nodeWith(A_EXAMPLE, {})
    expect(pointsOf(await node.screen({ from, source: HOME }))).toEqual({ stranger: 20 })
    expect(asked).toEqual([])
  })

  test.each([
    ['no source', { from }],
    ['a trunk that has only a name', { from, source: 'carrier-1' }],
    ['a number with a host behind it', { from: 'sip:+13035550142@a.example', source: HOME }],
    ['no caller', { from: '', source: HOME }],
    ['an address for a domain', { from: 'alice@192.0.2.7', source: HOME }],
    ['a bare host name', { from: 'alice@pbx', source: HOME }],
  ])('a call with %s has no path facts and asks nothing', async (_, call) => {
    const { node, asked } = await nodeWith(A_EXAMPLE)
    expect(pointsOf(await node.screen(call))).toEqual({ stranger: 20 })
    expect(asked).toEqual([])
  })

  test('a caller on a list waits for no DNS', async () => {
    const { node, asked } = await nodeWith({ '*': SILENCE })
    await node.list('domain', 'allow', from)
    expect(await node.screen({ from, source: HOME })).toMatchObject({ action: 'allow', score: 0 })
    expect(asked).toEqual([])
  })
})

describe("a member's outbound proxies", () => {
  test('networks need no DNS, and cover the numbers of the member too', async () => {
    const { a, b, asked } = await members({ outboundProxies: ['192.0.2.0/24', '2001:db8::/48'] })
    const points = async (source: string) =>
      pointsOf(await b.screen({ from: a.number(), source }))['outbound-proxy']
    expect(await points(HOME)).toBe(-4)
    expect(await points(`[::ffff:${HOME}]:5060`)).toBe(-4)
    expect(await points('2001:db8::5')).toBe(-4)
    expect(await points(ELSEWHERE)).toBe(8)
    expect(asked).toEqual([])
  })

  test('with names and no DNS, a source outside the networks is not judged', async () => {
    const { b, asked } = await members({ outboundProxies: [HOME, 'out.a.example'] })
    expect(reason(await b.screen({ from, source: ELSEWHERE }), 'outbound-proxy')).toMatchObject({
      points: 0,
      detail: expect.stringContaining('dns.proxyNames is off'),
    })
    expect(asked).toEqual([])
  })

  test('a name that fails hides no match, and makes no mismatch', async () => {
    const zone = { 'A one.a.example': new Error('SERVFAIL'), 'A two.a.example': [HOME] }
    const record = { outboundProxies: ['one.a.example', 'two.a.example'] }
    const { b } = await members(record, zone, { proxyNames: true })
    expect(pointsOf(await b.screen({ from, source: HOME }))['outbound-proxy']).toBe(-4)
    expect(pointsOf(await b.screen({ from, source: ELSEWHERE }))['outbound-proxy']).toBe(0)
  })

  test('a relayed call fails every comparison and still rings; if proven, it pays nothing', async () => {
    const record = { outboundProxies: ['sip.a.example'], signsAllCalls: true }
    const { a, b } = await members(record, A_EXAMPLE, ALL_ON)
    const headers = { 'Vouchline-TLS-Identity': 'DNS:carrier.example' }
    const relayed = await b.screen({ from, source: ELSEWHERE, headers })
    expect(relayed).toMatchObject({ action: 'allow', score: 48 })

    const signed = await a.place(from, b.number())
    const proven = await b.screen({
      ...signed,
      source: ELSEWHERE,
      headers: { ...signed.headers, ...headers },
    })
    const free = { 'outbound-proxy': 0, 'tls-identity': 0, 'sip-servers': 0, spf: 0 }
    expect(pointsOf(proven)).toMatchObject(free)
    expect(reason(proven, 'spf').detail).toMatch(/identity is proven/)
  })
})

describe("a domain's SIP servers", () => {
  const own = { 'A a.example': [HOME] }
  const byRule = {
    'NAPTR a.example': ['u E2U+sip ', 'S SIPS+D2T _sips._tcp.host.example.'],
    'SRV _sips._tcp.host.example': ['Edge.Host.example.'],
    'A edge.host.example': [HOME],
    'AAAA edge.host.example': ['2001:db8:0::1'],
  }
  test.each<[string, Zone, string, number]>([
    ['a server behind NAPTR', byRule, HOME, -2],
    ['a server on IPv6', byRule, '2001:db8::1', -2],
    ['a server behind SRV alone', A_EXAMPLE, HOME, -2],
    ['a server, while NAPTR is silent', { ...A_EXAMPLE, '*': SILENCE }, HOME, -2],
    ['none of the servers', byRule, ELSEWHERE, 4],
    ['none, while NAPTR fails', { ...A_EXAMPLE, 'NAPTR a.example': new Error() }, ELSEWHERE, 0],
    ["the domain's address, without SRV", own, HOME, -2],
    ['another address, without SRV', own, ELSEWHERE, 0],
    [
      'the address of a domain that offers no SIP',
      { ...own, 'SRV _sip._udp.a.example': ['.'] },
      HOME,
      4,
    ],
  ])('a call from %s', async (_, zone, source, points) => {
    const { node } = await nodeWith(zone, { sipServers: true })
    expect(pointsOf(await node.screen({ from, source }))['sip-servers']).toBe(points)
  })

  test('a domain with endless servers gets a few look-ups and no judgement', async () => {
    const hosts = Array.from({ length: 500 }, (_, n) => `host${n}.a.example`)
    const { node, asked } = await nodeWith(
      { 'SRV _sip._udp.a.example': hosts },
      { sipServers: true },
    )
    expect(reason(await node.screen({ from, source: HOME }), 'sip-servers')).toMatchObject({
      points: 0,
      detail: expect.stringContaining('over 24 look-ups'),
    })
    expect(asked).toHaveLength(MOST_SERVER_LOOK_UPS)
  })
})

describe('SPF', () => {
  test.each([
    [`v=spf1 ip4:${HOME} -all`, -2, '(pass)'],
    ['v=spf1 mx -all', 4, '(fail)'],
    ['v=spf1 ~all', 2, '(softfail)'],
    ['v=spf1 ?all', 0, '(neutral)'],
    ['site-verification=1', 0, 'no SPF record'],
    ['v=spf1 nonsense -all', 0, '(permerror)'],
    ['v=spf1 include:broken.example -all', 0, '(temperror)'],
    ['v=spf1 ptr -all', 0, '(temperror)'],
  ])('"%s" is worth %i points', async (record, points, words) => {
    const zone = { 'TXT a.example': [record], 'MX a.example': [], '*': new Error('SERVFAIL') }
    const { node } = await nodeWith(zone, { spf: true })
    const verdict = await node.screen({ from, source: HOME })
    expect(verdict.action).toBe('allow')
    expect(reason(verdict, 'spf')).toMatchObject({ points, detail: expect.stringContaining(words) })
  })

  test('a record for mail does not count against a call from the SIP server', async () => {
    const { node } = await nodeWith({ ...A_EXAMPLE, 'TXT a.example': ['v=spf1 mx -all'] })
    const verdict = await node.screen({ from, source: HOME })
    expect(pointsOf(verdict)).toEqual({ stranger: 20, 'sip-servers': -2, spf: 0 })
  })

  test('macros get neither a withheld caller nor a private source', async () => {
    const zone = { 'TXT a.example': ['v=spf1 exists:%{l}.%{i}.log.example -all'] }
    const { a, b, asked } = await members({}, zone, { spf: true })
    const headers = { Privacy: 'id' }
    const withheld = await b.screen({ from: a.number(), source: HOME, headers })
    await b.screen({ from, source: HOME, headers })
    await b.screen({ from, source: '10.0.0.1' })
    expect(asked).toEqual(['TXT a.example', `A postmaster.${HOME}.log.example`])
    expect(JSON.stringify(withheld.reasons)).not.toContain('a.example')

    await b.screen({ from, source: HOME })
    expect(asked.at(-1)).toBe(`A alice.${HOME}.log.example`)
  })
})

describe("slow or broken DNS for the caller's domain", () => {
  test('is a stated reason, and the late answer serves the next call', async () => {
    const { answer, release } = heldAnswer()
    const { node, asked } = await nodeWith({ 'TXT a.example': answer }, { spf: true }, IMPATIENT)
    expect(reason(await node.screen({ from, source: HOME }), 'spf')).toEqual({
      check: 'spf',
      points: 0,
      detail: 'not checked: DNS gave no answer within 90 ms',
    })
    release(`v=spf1 ip4:${HOME} -all`)
    expect(pointsOf(await node.screen({ from, source: HOME })).spf).toBe(-2)
    expect(asked).toEqual(['TXT a.example'])
  })

  test.each([
    ['silence', SILENCE],
    ['an error', new Error('SERVFAIL')],
  ])('%s does not save a call that would be rejected', async (_, fate) => {
    const strict = { ...IMPATIENT, policy: { bands: { label: 10, reject: 20 } } }
    const { node } = await nodeWith({ '*': fate }, ALL_ON, strict)
    const verdict = await node.screen({ from, source: HOME })
    expect(verdict.action).toBe('reject')
    expect(pointsOf(verdict)).toEqual({ stranger: 20, 'sip-servers': 0, spf: 0 })
  })
})

test('over SIP, the proxy names the source and the certificate in headers', async () => {
  const { node } = await nodeWith(A_EXAMPLE)
  const client = await udpClient(node.endpoints.sip)
  const score = async (source: string | undefined, identity: string | string[]) => {
    const headers = {
      From: `<sip:${from}>;tag=1`,
      'Vouchline-Source': source,
      'Vouchline-TLS-Identity': identity,
    }
    const reply = await client.ask(sipRequest({ headers }))
    return Number(/score=(\d+)/.exec(reply.header('Vouchline-Verdict'))[1])
  }
  expect(await score(HOME, 'URI:sip:a.example')).toBe(14)
  expect(await score(ELSEWHERE, 'DNS:carrier.example')).toBe(32)
  expect(await score(undefined, 'DNS:a.example')).toBe(18)
  expect(await score(undefined, ['DNS:a.example', 'DNS:a.example'])).toBe(20)
})
