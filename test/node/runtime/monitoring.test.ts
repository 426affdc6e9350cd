import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { commandIn, FREE_PORTS, ROOT } from '../../support/command.js'
import { authority, loneNode, TestNode } from '../../support/nodes.js'
import { sipRequest, udpClient } from '../../support/sip.js'

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8')

test('metrics count verdicts, their time and abstentions, but no dry run', async () => {
  const node = await loneNode()
  expect(await node.api('GET', '/metrics')).toContain(
    'vouchline_verdicts_total{direction="inbound",action="reject"} 0',
  )
  await node.list('domain', 'block', '+1900*')
  for (const from of ['+19005550199', '+13035550142', '+14155550142']) await node.screen({ from })
  await node.check({ from: '+19005550199' })
  await node.place(node.number(), '+13035550142')

  expect(await node.metric('verdicts_total', 'direction="inbound",action="allow"')).toBe(2)
  expect(await node.metric('verdicts_total', 'action="reject"')).toBe(1)
  expect(await node.metric('screening_duration_seconds_count', 'inbound')).toBe(3)
  expect(await node.metric('screening_duration_seconds_count', 'outbound')).toBe(1)
  expect(await node.metric('screening_duration_seconds_sum')).toBeGreaterThan(0)
  expect(await node.metric('abstentions_total', '"list"')).toBe(2)
  expect(await node.metric('abstentions_total', '"emergency"')).toBe(3)
  expect(await node.metric('process_resident_memory_bytes')).toBeGreaterThan(1e7)
  expect(await node.api('GET', '/metrics')).not.toMatch(/555\d{4}"/)
})

test('the alerts, the dashboard and the manual name the metrics and labels that a node has', async () => {
  const { services } = await loneNode()
  const labelsOf = new Map<string, string[]>()
  for (const { name, type, labelNames } of services.env.metrics.registry.getMetricsAsArray()) {
    labelsOf.set(name, labelNames)
    if (`${type}` === 'histogram') labelsOf.set(`${name}_bucket`, [...labelNames, 'le'])
  }
  const { panels, templating } = JSON.parse(read('examples/monitoring/dashboard.json'))
  const queries: string[] = [
    ...parse(read('examples/monitoring/alerts.yaml')).groups[0].rules.map(({ expr }) => expr),
    ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    templating.list[1].query,
  ]
  expect(queries.length).toBeGreaterThan(30)
  for (const query of queries) {
    const names = query.match(/vouchline_\w+/g) ?? []
    expect(names.filter((name) => !labelsOf.has(name))).toEqual([])
    const known = ['instance', 'job', ...names.flatMap((name) => labelsOf.get(name))]
    const grouped = [...query.matchAll(/by \((.*?)\)/g)].flatMap(([, list]) => list.split(', '))
    const matched = query.match(/\w+(?=(?:=|=~|!~)")/g) ?? []
    expect([query, [...grouped, ...matched].filter((label) => !known.includes(label))]).toEqual([
      query,
      [],
    ])
  }

  const rows = read('docs/monitoring.md').split('## Metrics')[1].split('\n## ')[0]
  const documented = [...rows.matchAll(/^\| `(\w+)`/gm)].map(([, name]) => `vouchline_${name}`)
  expect(documented.sort()).toEqual(
    [...labelsOf.keys()].filter((name) => !name.endsWith('_bucket')).sort(),
  )
})

test('the most detailed log is JSON, with no token, key, code or caller in it', async () => {
  const node = await new TestNode().init()
  const { endpoints, log, stop } = await commandIn(node.dir).serve('.', [
    ...FREE_PORTS,
    '--log-level',
    'debug',
  ])
  await node.join(await authority())
  const { token } = await node.api('POST', '/v1/tokens', { role: 'proxy' })
  const [guess, digest, code, caller] = [
    'guessed-token-0123456789',
    'c0ffee5ecre7',
    '73915286',
    '3035550142',
  ]
  await node.api('PUT', `/v1/challenges/codes/${node.number()}`, { code })
  const signed = await node.place(node.number(1), node.number())
  await node.api('POST', '/v1/screen', signed, { token })
  await node.report({ from: caller, headers: { Privacy: 'id' } })
  await node.http('POST', '/v1/screen', `{"from": "${caller}", "token": "${token}`, { token })
  await node.http('GET', `/v1/nothing?token=${token}`, undefined, { token })
  for (let n = 0; n < 30; n++) await node.http('GET', '/v1/calls', undefined, { token: guess })

  const sip = await udpClient(endpoints.sip)
  const credentials = `Digest username="${caller}", response="${digest}"`
  await sip.ask(sipRequest({ headers: { Authorization: credentials } }))
  await sip.ask(
    sipRequest().replace('Call-ID', `Proxy-Authorization Digest response="${digest}"\r\nCall-ID`),
  )
  sip.send(`INVITE  sip:+1${caller}@b.example SIP/2.0\r\n\r\n`)
  await sip.ask(sipRequest({ method: 'OPTIONS' }))
  await stop()

  const messages = log()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg)
  expect(messages).toEqual(
    expect.arrayContaining(['ready', 'too many failed sign-ins', 'malformed SIP message']),
  )
  const keyLines = readFileSync(join(node.dir, 'node.key'), 'utf8').match(/^[\w+/=]{40,}$/gm)
  const secrets = [
    node.token,
    token,
    guess,
    digest,
    code,
    caller,
    ...keyLines,
    ...Object.values(signed.headers),
  ]
  expect(secrets.filter((secret) => log().includes(secret))).toEqual([])
})
