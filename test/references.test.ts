import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { allSettings } from '../node/setup/settings.js'
import { initialSettings, parseSettings } from '../node/setup/settings-file.js'
import { generateFiles } from '../scripts/reference/files.js'
import { ROOT } from './support/command.js'

const read = (name: string) => readFileSync(join(ROOT, name), 'utf8')
const ajv = new Ajv({ allowUnionTypes: true })
const validate = ajv.compile(JSON.parse(read('vouchline.schema.json')))
/** Editors read YAML by one version or the other. */
const faultsIn = (text: string) =>
  ['1.1', '1.2'].map((version) =>
    validate(parse(text, { version })) ? '' : ajv.errorsText(validate.errors),
  )

test('the generated references are current; if not, run "npm run docs"', async () => {
  // The formatter pads tables and folds JSON.
  const bare = (text: string) =>
    text
      .replace(/-{3,}/g, '')
      .replace(/[ \t]+/g, ' ')
      .split(/\n+/)
  for (const [name, content] of await generateFiles()) {
    const form = name.endsWith('.json') ? JSON.parse : bare
    expect(form(read(name)), name).toEqual(form(content))
  }
})

test('the node and the schema both take the file from init, and every example in the manual', () => {
  const sections = new Set(allSettings().map(({ path }) => path[0]))
  const examples = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .flatMap((name) => [...read(`docs/${name}`).matchAll(/^```yaml\n(.*?)^```/gms)])
    .map(([, text]) => text)
    .filter((text) => Object.keys(parse(text)).some((name) => sections.has(name)))
  const initial = initialSettings({ domain: 'a.example', numbers: ['+1202555'], country: 'US' })
  const byHand = `
numbers: +4722
country: NO
aliases: 192.0.2.1
http:
sip: { rejectStatus: "603", passStatus: 404, proxies: ::1, redirectHost: ~, headersInContact: Yes }
screening: { deadlineMs: "200", weights: { reputation: 70 } }
emergency: { numbers: [000, 0112, "+1911"] }
referrals: { decay: .5, method: "" }
ratings: { share: off }
dns: { spf: 1, blockLists: null }`
  expect(examples.length).toBeGreaterThan(3)
  for (const text of [initial, byHand, ...examples]) {
    expect(faultsIn(text), text).toEqual(['', ''])
    expect(parseSettings(text, 'x', { VOUCHLINE_DOMAIN: 'b.example' }).domain).toBe('b.example')
  }
  expect(existsSync(new URL(/\$schema=(.*)/.exec(initial)[1]))).toBe(true)
})

test.each([
  'htpp: {}',
  'http: { listen: 8470 }',
  'http: { tls: { cert: a.pem } }',
  'sip: { rejectStatus: 500 }',
  'sip: 5470',
  'calls: { keepDays: 31 }',
  'calls: { keepDays: a week }',
  'ratings: { share: maybe }',
  'screening: { weights: { reputation: 101 } }',
  'policy: { schedule: [{ days: [someday] }] }',
])('the node and the schema both refuse %s', (text) => {
  expect(faultsIn(text)).not.toContain('')
  expect(() => parseSettings(`domain: a.example\n${text}`, 'x')).toThrow(/^x line 2/)
})
