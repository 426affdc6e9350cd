import { expect, test } from 'vitest'
import { pointsOf } from '../support/dns.js'
import { dnsmasq } from '../support/dnsmasq.js'
import { federation, loneNode, reason } from '../support/nodes.js'
import { movableClock } from '../support/scratch.js'

const PATIENTLY = { timeout: 20_000 }
const from = 'alice@a.example'
const SIX = `1.${'0.'.repeat(23)}8.b.d.0.1.0.0.2`
const RECORDS = [
  'host-record=out.a.example,192.0.2.1,2001:db8::1,120',
  'cname=alias.a.example,out.a.example',
  'naptr-record=a.example,10,10,S,SIPS+D2T,,_sips._tcp.host.example',
  'srv-host=_sips._tcp.host.example,out.a.example,5061',
  'srv-host=_sip._udp.srv.example,out.a.example,5060',
  'srv-host=_sip._udp.nosip.example',
  'host-record=plain.example,192.0.2.1',
  'txt-record=a.example,v=spf1 include:_spf.a.exa,mple -all',
  'txt-record=_spf.a.example,v=spf1 mx:mail.example exists:%{l}.users.example',
  'mx-host=mail.example,out.a.example,10',
  'host-record=roamer.users.example,127.0.0.2',
  'txt-record=ptr.example,v=spf1 ptr:a.example -all',
  // Together these are too large for a datagram, so the answer comes over TCP.
  ...[...'abcdefgh'].map((letter) => `txt-record=big.example,${letter.repeat(250)}`),
  'txt-record=big.example,v=spf1 ip4:192.0.2.1 -all',
  'host-record=2.0.0.127.bl.example,127.0.0.2',
  `host-record=2.0.0.0.0.0.f.7.f.f.f.f.${'0.'.repeat(20)}bl.example,127.0.0.2`,
  'host-record=1.2.0.192.bl.example,127.0.0.3',
  `host-record=${SIX}.bl.example,127.0.0.2`,
  'host-record=3.2.0.192.bl.example,127.255.255.254',
  'address=/wild.example/127.0.0.2',
]

async function nodeWith(dns: object, settings = {}) {
  const server = await dnsmasq(RECORDS)
  const all = { dns: { resolvers: [server.address], ...dns }, ...settings }
  const node = await loneNode({ settings: all })
  const points = async (caller: string, source: string) =>
    pointsOf(await node.screen({ from: caller, source }))
  return { node, server, points }
}

test("the names in a member's record are resolved, and kept for their TTL", async () => {
  const server = await dnsmasq([...RECORDS, 'local-ttl=120'])
  const clock = movableClock()
  const settings = { dns: { resolvers: [server.address], proxyNames: true } }
  const { a, b } = await federation('ab', () => ({ settings, options: clock }))
  await a.api('PUT', '/v1/domain', { outboundProxies: ['alias.a.example', 'gone.a.example'] })
  const points = async (source: string) =>
    pointsOf(await b.screen({ from: a.number(), source }))['outbound-proxy']
  await expect.poll(() => points('192.0.2.1'), PATIENTLY).toBe(-4)
  expect(await points('2001:db8::1')).toBe(-4)
  expect(await points('192.0.2.2')).toBe(8)

  await server.kill()
  expect(await points('192.0.2.1')).toBe(-4)
  clock.advance(121_000)
  expect(await points('192.0.2.1')).toBe(0)
})

test('SIP servers are found through NAPTR, SRV, A and AAAA', async () => {
  const { points } = await nodeWith({ sipServers: true })
  for (const [caller, source, expected] of [
    [from, '192.0.2.1', -2],
    [from, '2001:db8::1', -2],
    [from, '192.0.2.2', 4],
    ['x@srv.example', '192.0.2.1', -2],
    ['x@plain.example', '192.0.2.1', -2],
    ['x@nosip.example', '192.0.2.1', 4],
    ['x@absent.example', '192.0.2.1', 0],
  ] as const) {
    expect((await points(caller, source))['sip-servers'], `${caller} ${source}`).toBe(expected)
  }
})

test('SPF follows split strings, include, mx, exists and ptr', async () => {
  const { node, points } = await nodeWith({ spf: true })
  for (const [caller, source, expected] of [
    [from, '192.0.2.1', -2],
    [from, '2001:db8::1', -2],
    [from, '192.0.2.2', 4],
    ['roamer@a.example', '192.0.2.2', -2],
    ['x@ptr.example', '192.0.2.1', -2],
    ['x@big.example', '192.0.2.1', -2],
    ['x@plain.example', '192.0.2.1', 0],
  ] as const) {
    expect((await points(caller, source)).spf, `${caller} ${source}`).toBe(expected)
  }
  const refused = await node.screen({ from: 'x@elsewhere.test', source: '192.0.2.1' })
  expect(reason(refused, 'spf')).toMatchObject({
    points: 0,
    detail: expect.stringContaining('temperror'),
  })
})

test('a block list counts for IPv4 and IPv6, and an error code or a wildcard does not', async () => {
  const { node, points } = await nodeWith({ blockLists: ['bl.example', 'wild.example'] })
  expect((await points(from, '192.0.2.1')).dnsbl).toBe(40)
  expect((await points(from, '2001:db8::1')).dnsbl).toBe(40)
  expect((await points(from, '192.0.2.2')).dnsbl).toBe(0)
  expect(reason(await node.screen({ from, source: '192.0.2.3' }), 'dnsbl')).toMatchObject({
    points: 0,
    detail: expect.stringMatching(/error code 127.255.255.254.*wild.example lists an address/),
  })
})

test.each(['freeze', 'kill'] as const)('calls go through if we %s the resolver', async (fate) => {
  const dns = { sipServers: true, spf: true, blockLists: ['bl.example'] }
  const { node, server } = await nodeWith(dns, { screening: { deadlineMs: 150 } })
  await server[fate]()
  const verdict = await node.screen({ from, source: '192.0.2.1' })
  expect(verdict).toMatchObject({ action: 'allow', score: 20 })
  for (const check of ['sip-servers', 'spf', 'dnsbl']) {
    expect(reason(verdict, check).detail).toMatch(/^not checked: /)
  }
  // Once the queries have failed, calls no longer wait for them.
  await expect
    .poll(
      async () => reason(await node.screen({ from, source: '192.0.2.1' }), 'dnsbl').detail,
      PATIENTLY,
    )
    .toMatch(/bl.example gave no answer/)
})
