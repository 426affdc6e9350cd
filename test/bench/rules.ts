// What rules add to a call, and the most that they can. It counts processor time, so that other
// work on the machine matters less.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { cpus, tmpdir } from 'node:os'
import { join } from 'node:path'
import { Condition } from '../../node/rules/cel/condition.js'
import { RULE_LIMITS, type Rule } from '../../node/rules/rule.js'
import { readTurtle } from '../../node/rules/turtle-reader.js'
import { Inquiry } from '../../node/screening/inquiry.js'
import { applyRules } from '../../node/screening/rule-step.js'
import { openServices } from '../../node/services.js'
import { NodeFolder } from '../../node/setup/folder.js'
import { initNode } from '../../node/setup/init.js'
import { HEAVY_RULES } from '../node/rules/heavy-rules.js'

const BOB = '+12025550100'
const dir = mkdtempSync(join(tmpdir(), 'vouchline-'))
await initNode({ dir, domain: 'b.example', numbers: ['+1202555'] })
const folder = new NodeFolder(dir)
const services = await openServices(folder, await folder.settings())
const { rules, callReader, env } = services

function microseconds(runs: number, work: (n: number) => unknown): number {
  for (let n = 0; n < runs / 2; n++) work(n)
  const before = process.cpuUsage()
  for (let n = 0; n < runs; n++) work(n)
  const { user, system } = process.cpuUsage(before)
  return (user + system) / runs
}

async function measure(set: Rule[], runs: number, body = 'v=0\r\n'): Promise<number> {
  await rules.putAll(set, { replacing: ['domain', BOB] })
  const headers = {
    Via: 'SIP/2.0/UDP proxy.example',
    Subject: 'About tomorrow',
    Contact: '<sip:a@192.0.2.4>',
  }
  const calls = Array.from({ length: 5000 }, (_, n) =>
    callReader.fromRequest(
      { from: `+1303555${1000 + n}`, to: BOB, callId: `${n}`, headers, body },
      'inbound',
    ),
  )
  const facts = { isFederated: false, isVerified: false, gaps: [] }
  const judgement = {
    action: 'allow',
    score: 20,
    reasons: [{ check: 'stranger', points: 20, detail: '' }],
  } as const
  const inquiry = new Inquiry(false, 150, env)
  return microseconds(runs, (n) =>
    applyRules(rules, calls[n % calls.length], facts, judgement, inquiry),
  )
}

const many = (owner: string, count: number, when: (n: number) => string): Rule[] =>
  Array.from({ length: count }, (_, n) => ({
    owner,
    name: `${n}`,
    on: 'inbound',
    when: when(n),
    then: 'reject',
    priority: 0,
    enabled: true,
  }))
const examples = async (name: string): Promise<Rule[]> =>
  (await readTurtle(readFileSync(`examples/rules/${name}.ttl`))).map((rule) => ({
    ...rule,
    owner: 'domain',
    on: 'inbound',
  }))
const prefix = (n: number) => `call.caller.startsWith('+44${n}') && score > 10`

console.log(`${cpus()[0]?.model}, Node ${process.version}; processor time for one call`)
const show = (name: string, time: number) =>
  console.log(`${time.toFixed(2).padStart(10)} µs  ${name}`)
show('no rules', await measure([], 2_000_000))
show('1 rule on a prefix', await measure(many('domain', 1, prefix), 100_000))
show('200 rules on a prefix', await measure(many('domain', 200, prefix), 3000))
show(
  '200 rules on an absent header',
  await measure(
    many('domain', 200, (n) => `call.headers.x == '${n}'`),
    300,
  ),
)
show('the 6 rules of criteria.ttl', await measure(await examples('criteria'), 10_000))
show(
  'the path and header rules of section-7.ttl',
  await measure((await examples('section-7')).slice(1), 5000),
)
for (const [name, when] of Object.entries(HEAVY_RULES)) {
  const set = [...many('domain', RULE_LIMITS.domainRules, () => when), ...many(BOB, 3, () => when)]
  show(`both budgets spent on ${name}`, await measure(set, 20, 'a'.repeat(30_000)))
}
const slowest = `call.text.matches('(?i)${'[B-\u{1e942}]'.repeat(4)}') || ${Array(140).fill('size(call.body) > 1').join(' || ')}`
show(
  'compiling the slowest rule',
  microseconds(20, () => new Condition(slowest)),
)
await services.stop()
rmSync(dir, { recursive: true })
