import { expect, test, vi } from 'vitest'
import { initialSettings, parseSettings } from '../../../node/setup/settings-file.js'
import { TestNode } from '../../support/nodes.js'

const parse = (text: string) => parseSettings(`domain: a.example\n${text}`, 'vouchline.yaml')

test('out of the box, a node listens on loopback only', () => {
  for (const text of [initialSettings({ domain: 'a.example', numbers: [] }), 'domain: a.example']) {
    const { http, sip, p2p } = parseSettings(text, 'vouchline.yaml')
    const hosts = [http.listen, sip.listen, sip.outboundListen, p2p.listen].map(({ host }) => host)
    expect(new Set(hosts)).toEqual(new Set(['127.0.0.1']))
  }
})

test('values that YAML would take for numbers or booleans stay as they were typed', () => {
  expect(
    parse(
      'numbers: +4722\ncountry: NO\nemergency:\n  numbers: [000, 0112]\nsip:\nratings:\n  share: no',
    ),
  ).toMatchObject({
    numbers: ['+4722'],
    country: 'NO',
    emergency: { numbers: ['000', '0112'] },
    ratings: { share: false },
  })
})

test.each([
  ['sip:\n  rejectStatus: 500', 'line 3: sip.rejectStatus: "500" is not one of 608, 607, 603, 403'],
  ['sip:\n  listen: 127.0.0.1:1\n  proxys: []', 'line 4: sip: unknown name "proxys"'],
  ['htpp:\n  listen: x', 'line 2: unknown name "htpp"'],
  [
    'sip:\n  proxies:\n    - 10.0.0.0/8\n    - 10.0.0.0/40',
    'line 5: sip.proxies.1: "10.0.0.0/40" is not an IP address or a CIDR',
  ],
  ['http:\n  listen: 8470', 'line 3: http.listen: "8470" is not an IP address and port'],
  ['country: UK', 'line 2: country: "UK" is not a country code; the United Kingdom is GB'],
  ['numbers: [202555]', 'line 2: numbers.0: "202555" is not a number range'],
  ['policy:\n  bands:\n    label: 90', 'line 4: policy.bands: label must be below reject'],
  ['sip:\n\tlisten: x', 'line 3: Tabs are not allowed'],
  ['domain: b.example', 'line 2: Map keys must be unique'],
])('a bad setting is named with its line, case %#', (text, message) => {
  expect(() => parse(text)).toThrow(`vouchline.yaml ${message}`)
})

test('a list in the place of a name is refused, and nothing else is printed', () => {
  const warn = vi.spyOn(process, 'emitWarning')
  expect(() => parse('? [a, b]\n: 1')).toThrow('unknown name "[ a, b ]"')
  expect(warn).not.toHaveBeenCalled()
})

test('a weight for no check keeps the node from starting, and leaves its store free', async () => {
  const node = await new TestNode({
    settings: { screening: { weights: { reputaton: 10 } } },
  }).init()
  await expect(node.start()).rejects.toThrow(
    /vouchline.yaml: screening.weights: "reputaton" is no check/,
  )
  node.configure({ screening: { weights: { stranger: 60 } } })
  await node.start()
  expect(await node.screen({ from: '+13035550142' })).toMatchObject({ action: 'label', score: 60 })
})
