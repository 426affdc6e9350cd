import { expect, test } from 'vitest'
import { fakeDns, heldAnswer, pointsOf, SILENCE, type Zone } from '../../support/dns.js'
import { loneNode, reason } from '../../support/nodes.js'

const call = { from: '+13035550142', source: '192.0.2.99' }
const SOURCE = 'A 99.2.0.192.bl.example'
const HEALTHY: Zone = { 'A 2.0.0.127.bl.example': ['127.0.0.2'] }
const LISTED: Zone = { ...HEALTHY, [SOURCE]: ['127.0.0.4'] }
const IMPATIENT = { screening: { deadlineMs: 100 } }

async function nodeWith(zone: Zone, dns = {}, settings = {}) {
  const { resolve, asked } = fakeDns(zone)
  const all = { dns: { blockLists: ['bl.example'], ...dns }, ...settings }
  return { node: await loneNode({ settings: all, options: { resolve } }), asked }
}

test('a listed source is labelled, and another is not', async () => {
  const { node } = await nodeWith(LISTED)
  const verdict = await node.screen(call)
  expect(verdict).toMatchObject({ action: 'label', score: 60 })
  expect(reason(verdict, 'dnsbl').detail).toBe('the source is listed by bl.example')
  expect(reason(await node.screen({ ...call, source: '192.0.2.98' }), 'dnsbl')).toMatchObject({
    points: 0,
    detail: 'the source is not listed by bl.example',
  })
})

test.each<[string, Zone, RegExp]>([
  ['a refusal', { ...HEALTHY, [SOURCE]: ['127.255.255.254'] }, /error code 127.255.255.254/],
  ['a refusal beside a code', { ...HEALTHY, [SOURCE]: ['127.0.0.2', '127.255.255.255'] }, /error/],
  ['the code 127.0.0.1', { ...HEALTHY, [SOURCE]: ['127.0.0.1'] }, /error code/],
  ['an address outside 127/8', { ...HEALTHY, [SOURCE]: ['203.0.113.1'] }, /error code/],
  ['a wildcard', { '*': ['127.0.0.2'] }, /no list may have/],
  ['a zone without its test entry', { [SOURCE]: ['127.0.0.2'] }, /lacks the IPv4 test entry/],
  ['a failed test query', { ...LISTED, 'A 1.0.0.127.bl.example': new Error() }, /no answer/],
])('%s is no listing', async (_, zone, why) => {
  const { node } = await nodeWith(zone)
  const verdict = await node.screen(call)
  expect(verdict).toMatchObject({ action: 'allow', score: 20 })
  expect(reason(verdict, 'dnsbl').detail).toMatch(why)
})

test('an IPv6 source is asked by its nibbles, and only believed of a list that has IPv6', async () => {
  const name = (zone: string) => `A 1.${'0.'.repeat(23)}8.b.d.0.1.0.0.2.${zone}`
  const zone = {
    ...HEALTHY,
    [name('bl.example')]: ['127.0.0.2'],
    [name('six.example')]: ['127.0.0.2'],
    [`A 2.0.0.0.0.0.f.7.f.f.f.f.${'0.'.repeat(20)}six.example`]: ['127.0.0.2'],
  }
  const { node } = await nodeWith(zone, { blockLists: ['bl.example', 'six.example'] })
  expect(reason(await node.screen({ ...call, source: '2001:db8::1' }), 'dnsbl').detail).toBe(
    'the source is listed by six.example; not checked: bl.example lacks the IPv6 test entry',
  )
})

test('private and loopback sources are never sent to a list', async () => {
  const { node, asked } = await nodeWith(LISTED)
  const four = ['127.0.0.2', '10.1.2.3', '172.16.0.1', '192.168.0.1', '100.64.0.1', '169.254.0.1']
  for (const source of [...four, '::1', 'fd00::1', 'fe80::1', '::ffff:10.0.0.1']) {
    expect(pointsOf(await node.screen({ ...call, source }))).toEqual({ stranger: 20 })
  }
  expect(asked).toEqual([])
})

test('a slow list is named as missed, and its late answer serves the next call', async () => {
  const { answer, release } = heldAnswer()
  const { node, asked } = await nodeWith({ ...HEALTHY, [SOURCE]: answer }, {}, IMPATIENT)
  const verdict = await node.screen(call)
  expect(verdict).toMatchObject({ action: 'allow', score: 20 })
  expect(reason(verdict, 'dnsbl').detail).toBe('not checked: no result within 100 ms')
  release('127.0.0.2')
  expect(await node.screen(call)).toMatchObject({ action: 'label' })
  expect(asked).toHaveLength(3)
})

test('a slow list does not hide the listing of another', async () => {
  const zone = { ...LISTED, 'A 99.2.0.192.slow.example': SILENCE }
  const { node } = await nodeWith(zone, { blockLists: ['slow.example', 'bl.example'] }, IMPATIENT)
  expect(await node.screen(call)).toMatchObject({ action: 'label', score: 60 })
})

test("a spammer's own records do not outweigh a listing, and the group has its cap", async () => {
  const zone = {
    ...LISTED,
    'TXT own.example': ['v=spf1 +all'],
    'A own.example': [call.source],
    'TXT other.example': ['v=spf1 -all'],
  }
  const { node } = await nodeWith(zone, { spf: true, sipServers: true })
  const headers = { 'Vouchline-TLS-Identity': 'DNS:own.example' }
  const screen = (from: string) => node.screen({ ...call, from, headers })
  expect(await screen('x@own.example')).toMatchObject({ action: 'label', score: 54 })
  expect(await screen('x@other.example')).toMatchObject({ action: 'label', score: 65 })
})

test("a verdict does not show the account's key in a zone", async () => {
  const { node } = await nodeWith({}, { blockLists: [`${'k3y'.repeat(9)}.bl.example`] })
  expect(reason(await node.screen(call), 'dnsbl').detail).toMatch(/^not checked: \*\.bl\.example /)
})
