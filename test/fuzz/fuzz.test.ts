import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { seeded } from '../simulation/random.js'
import { SIZES, worstGrowth } from './growth.js'
import { limits } from './limits.js'
import { pumpFrom } from './pump.js'
import { moduleOf, type Outcome, supervise } from './supervisor.js'
import { targets } from './targets/index.js'

const quick = {
  seed: Number(process.env.SEED ?? 20261221),
  only: [],
  mutations: Number(process.env.RUNS ?? 200) / 5,
  pumps: 2,
  measuresGrowth: false,
  hangMs: 40_000,
}
/** These start processes, which takes long on a busy machine. */
const PATIENT = { timeout: 300_000 }
const findingsIn = (outcomes: Outcome[]) =>
  outcomes.flatMap(({ name, findings }) =>
    findings.map(({ kind, detail, input }) => ({ name, kind, detail, input: input.toString() })),
  )

test('every seed is valid, so that its mutations get past the first check', async () => {
  for (const { name, seeds, read } of targets) {
    for (const bytes of seeds.map((seed) => Buffer.from(seed)))
      expect(await read(bytes.toString(), bytes), `${name}: ${bytes}`).toBeTruthy()
  }
})

test('no parser and no door crashes or hangs on mutated input', PATIENT, async () => {
  const outcomes = await supervise({ ...quick, table: moduleOf('all') })
  expect(findingsIn(outcomes)).toEqual([])
  expect(outcomes.filter(({ cases }) => cases > 0).length).toBeGreaterThan(targets.length + 100)
})

test(
  'a planted crash, abort and hang are found, and the same seed finds them again',
  PATIENT,
  async () => {
    const plan = { ...quick, table: moduleOf('planted'), mutations: 100 }
    const found = findingsIn(await supervise({ ...plan, only: ['linear', 'crash', 'abort'] }))
    expect(found).toMatchObject([
      { name: 'crash', kind: 'crash', detail: expect.stringContaining('TypeError') },
      { name: 'abort', kind: 'crash', input: expect.not.stringContaining('=') },
    ])
    expect(findingsIn(await supervise({ ...plan, only: ['crash'] }))).toEqual([found[0]])
    expect(findingsIn(await supervise({ ...plan, only: ['hang'], hangMs: 200 }))).toMatchObject([
      { name: 'hang', kind: 'hang' },
    ])
  },
)

// By a cost that is counted. `npm run fuzz` does the same by the clock before it starts.
test.each([
  ['linear', (size) => 5 * size, undefined],
  ['n log n', (size) => size * Math.log2(size), undefined],
  ['linear after a step', (size) => (size > 5000 ? 50 * size : size), undefined],
  ['quadratic', (size) => size ** 2 / 1000, 2],
  ['quadratic under a limit', (size) => (size > 4096 ? 1 : size ** 2 / 5000), 2],
])('growth that is %s is told for what it is', async (_, costOf, power) => {
  const random = seeded(1)
  const meter = async (input: Buffer) => costOf(input.length)
  const worst = await worstGrowth(() => [pumpFrom(['a'], random)], SIZES.slice(0, 5), meter)
  expect(worst.power && Math.round(worst.power)).toBe(power)
})

const manual = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8')

test.each(limits)('$name refuses more than $stated', async ({ input, refuse, refusal, stated }) => {
  expect(await refuse(input())).toMatch(refusal)
  expect(manual).toContain(stated)
})
