import fc from 'fast-check'
import { expect, test } from 'vitest'
import { allSettings } from '../../../node/setup/settings.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { variableName } from '../../../node/setup/variables.js'
import { VouchlineError } from '../../../protocol/errors.js'

const FILE = 'domain: a.example\nsip:\n  rejectStatus: 603\n  passStatus: 404\n'
const parse = (variables, file = FILE) => parseSettings(file, 'vouchline.yaml', variables)
const NAMES = allSettings().map(({ path }) => variableName(path))

test('a variable means what the same value means in the file, and wins over it', () => {
  const file = `
domain: a.example
numbers: [+4722, +4723]
country: NO
sip: { rejectStatus: 607, passStatus: 404, proxies: [10.0.0.0/8, "::1"] }
p2p: { announce: ["[::1]:4470", a.example:1] }
screening: { weights: { reputation: 70 } }
policy: { schedule: [{ days: [sat], withheld: reject }] }
ratings: { share: off }
dns: { blockLists: [] }`
  const variables = {
    VOUCHLINE_NUMBERS: '+4722, +4723',
    VOUCHLINE_COUNTRY: 'NO',
    VOUCHLINE_SIP_REJECT_STATUS: ' 607\r',
    VOUCHLINE_SIP_PASS_STATUS: '',
    VOUCHLINE_SIP_PROXIES: '10.0.0.0/8 ::1',
    VOUCHLINE_P2P_ANNOUNCE: '[::1]:4470,a.example:1',
    VOUCHLINE_SCREENING_WEIGHTS: '{"reputation": 70}',
    VOUCHLINE_POLICY_SCHEDULE: '[{days: [sat], withheld: reject}]',
    VOUCHLINE_RATINGS_SHARE: 'off',
    VOUCHLINE_DNS_BLOCK_LISTS: '[]',
  }
  expect(parse(variables, `${FILE}dns: { blockLists: bl.example }`)).toEqual(parse({}, file))
  expect(parse({ VOUCHLINE_DOMAIN: 'c.example' }, '').domain).toBe('c.example')
})

test('no two settings share a variable', () => {
  expect(new Set(NAMES).size).toBe(NAMES.length)
})

test("a container's and a script's own variables are left alone", () => {
  const others = {
    VOUCHLINE_SIP_SERVICE_HOST: '10.0.0.1',
    VOUCHLINE_SIP_PORT: 'udp://10.0.0.1:5470',
    VOUCHLINE_HTTP_PORT_8470_TCP_ADDR: '10.0.0.1',
    VOUCHLINE_CA_PASSPHRASE: 'secret',
    VOUCHLINE_TOKEN: 'secret',
    VOUCHLINE_DIR: '/data',
  }
  expect(parse(others)).toEqual(parse({}))
})

test.each([
  ['SIP_REJECT_STATUS', '500', 'sip.rejectStatus: "500" is not one of 608'],
  ['SIP_PROXIES', '::1,10.0.0.0/40', 'sip.proxies.1: "10.0.0.0/40" is not an IP address'],
  ['SIP_REJECTSTATUS', '603', 'it names no setting; unset it, or use VOUCHLINE_SIP_REJECT_STATUS'],
  ['HTTP_PORT', '80', 'it names no setting; unset it, or use VOUCHLINE_HTTP_LISTEN, '],
  ['NUMBER', '+1202', 'it names no setting; unset it, or use VOUCHLINE_NUMBERS'],
  ['SCREENING_WEIGHTS', 'spf=3', '"spf=3" is not a mapping; write it as {name: value'],
  ['SCREENING_WEIGHTS', '{spf: [}', ''],
])('a bad VOUCHLINE_%s is named, case %#', (name, value, message) => {
  expect(() => parse({ [`VOUCHLINE_${name}`]: value })).toThrow(
    `environment variable VOUCHLINE_${name}: ${message}`,
  )
})

test('a fault in the file is still blamed on the file', () => {
  expect(() => parse({ VOUCHLINE_SIP_PASS_STATUS: '503' }, `${FILE}  proxies: x`)).toThrow(
    /^vouchline.yaml line 5: sip.proxies/,
  )
})

test('any value of any variable is either taken or refused in words', () => {
  const value = fc.oneof(fc.string(), fc.json({ maxDepth: 2 }), fc.nat().map(String))
  fc.assert(
    fc.property(fc.constantFrom(...NAMES), value, (name, text) => {
      try {
        expect(parse({ [name]: text }).domain).toBeTypeOf('string')
      } catch (error) {
        expect(error).toBeInstanceOf(VouchlineError)
      }
    }),
  )
})
