import { randomInt } from 'node:crypto'
import { mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Command, InvalidArgumentError } from 'commander'
import { cpuOf } from './growth.js'
import { isWanted, moduleOf, type Outcome, type Plan, supervise } from './supervisor.js'

function whole(text: string) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Write a whole number.')
  return Number(text)
}

const program = new Command('npm run fuzz --')
  .description('Feeds mutated and pumped input to every parser.')
  .argument('[targets...]', 'the starts of their names; by default, all')
  .option('--seed <n>', 'repeat the cases of an earlier run', whole)
  .option('--mutations <n>', 'for each target', whole, 2000)
  .option('--pumps <n>', 'for each target, at the smallest size', whole, 100)
  .option('--input <file>', 'run only this input, such as a saved finding')
  .option('--verbose', 'also show the costliest pump of each target')
  .parse()
const { seed = randomInt(1e9), mutations, pumps, input, verbose } = program.opts()
const plan: Plan = {
  table: moduleOf('targets/index'),
  only: program.args,
  hangMs: 30_000,
  seed,
  input,
  ...(input ? { mutations: 0, pumps: 0 } : { mutations, pumps }),
  measuresGrowth: !input && pumps > 0,
}

/** A clock that is too coarse or too noisy would pass everything. */
async function checkHarness() {
  const table = moduleOf('planted')
  const only = ['linear', 'quadratic', 'crash']
  const outcomes = await supervise({ ...plan, table, only, mutations: 100, pumps: 200 })
  const found = outcomes.map(({ findings }) => findings[0]?.kind ?? 'nothing').join(', ')
  if (found !== 'nothing, growth, crash') {
    program.error(`In the planted targets (${only.join(', ')}) the harness found ${found}.`)
  }
  console.log('The planted quadratic and the planted crash were found.')
}

let folder: string | undefined
let faults = 0

function print({ name, cases, findings, worst }: Outcome) {
  const cost = worst && `${(worst.cost / 1000).toFixed(1).padStart(7)} ms for ${worst.bytes} bytes`
  if (!name.startsWith('regex') || findings.length > 0 || input) {
    const shape = verbose ? `  ${worst?.shape}` : ''
    console.log(
      `${name.padEnd(name.startsWith('door') ? 60 : 28)}${String(cases).padStart(7)} cases${cost ?? ''}${shape}`,
    )
  }
  for (const finding of findings) {
    folder ??= mkdtempSync(join(tmpdir(), 'vouchline-findings-'))
    const file = join(folder, `${++faults}.bin`)
    writeFileSync(file, finding.input)
    console.log(`  ${finding.kind.toUpperCase()}: ${finding.detail}`)
    console.log(`  npm run fuzz -- '${name.replace(/ \/.*/, '')}' --input ${file}`)
  }
}

/** The better of two runs, since the first also compiles the parser. */
async function timeRefusals() {
  const { limits } = await import('./limits.js')
  for (const { name, stated, input, refuse } of limits.filter(({ name }) => isWanted(name, plan))) {
    const bytes = input()
    const cost = Math.min(await cpuOf(() => refuse(bytes)), await cpuOf(() => refuse(bytes)))
    const finding = { kind: 'slow refusal', detail: `past ${stated}`, input: bytes } as const
    const findings = cost > 100_000 + bytes.length / 10 ? [finding] : []
    print({ name, cases: 1, findings, worst: { bytes: bytes.length, cost, shape: stated } })
  }
}

if (!input) console.log(`Seed ${seed}. To repeat this run, add --seed ${seed}.`)
if (plan.measuresGrowth) await checkHarness()
const outcomes = [
  ...(await supervise(plan, print)),
  ...(await supervise({ ...plan, table: moduleOf('doors/index') }, print)),
  ...(await supervise({ ...plan, table: moduleOf('expressions'), mutations: 0 }, print)),
]
if (outcomes.length === 0) program.error(`No target's name starts with ${plan.only.join(' or ')}.`)
if (plan.measuresGrowth) {
  console.log('Refusals of input past a limit:')
  await timeRefusals()
}
const cases = outcomes.reduce((sum, outcome) => sum + outcome.cases, 0)
console.log(`Targets: ${outcomes.length}. Cases: ${cases}. Faults: ${faults}.`)
process.exitCode = faults > 0 ? 1 : 0
