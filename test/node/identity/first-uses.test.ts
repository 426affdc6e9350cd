import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import fc from 'fast-check'
import { pino } from 'pino'
import { expect, onTestFinished, test } from 'vitest'
import { FirstUses } from '../../../node/identity/first-uses.js'
import { Chores } from '../../../node/runtime/chores.js'
import { openLevelStore } from '../../../node/store/level-store.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { scratch } from '../../support/scratch.js'

const NOW = Date.UTC(2030, 0, 1)
const LIVE = { isDryRun: false }

async function open(store, now = () => NOW) {
  const chores = new Chores(pino({ level: 'silent' }))
  const env = { now, random: randomBytes }
  return { uses: await FirstUses.open({ store, chores, env }), chores }
}

async function rowsOf(store) {
  const rows = []
  for await (const page of store.snapshot()) rows.push(...page)
  return rows
}

test('a token belongs to the first Call-ID that uses it, across any restarts', async () => {
  const use = fc.record({
    id: fc.constantFrom('a', 'b', 'c'),
    expiresMs: fc.constantFrom(NOW, NOW + 1000, NOW + 120_000),
    callId: fc.constantFrom('one', 'two', '', undefined),
    isDryRun: fc.boolean(),
    restarts: fc.boolean(),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(use, { maxLength: 30, size: 'max' }), async (steps) => {
      const store = new MemoryStore()
      const owners = new Map()
      let { uses } = await open(store)
      for (const { id, expiresMs, callId, isDryRun, restarts } of steps) {
        const key = `${id} ${expiresMs}`
        const isOwn = !owners.has(key) || (callId !== undefined && owners.get(key) === callId)
        expect(uses.claim(id, expiresMs, callId, { isDryRun })).toBe(isOwn)
        if (!isDryRun && !owners.has(key)) owners.set(key, callId)
        if (!restarts) continue
        uses.stop()
        uses = (await open(store)).uses
      }
      uses.stop()
    }),
  )
})

test('a burst of uses takes two rows, which are written without a stop', async () => {
  const store = await openLevelStore(join(scratch(), 'store'), () => undefined)
  onTestFinished(() => store.close())
  const ids = Array.from({ length: 2000 }, (_, index) => `token ${index}`)
  const { uses } = await open(store)
  expect(ids.filter((id) => !uses.claim(id, NOW, id, LIVE))).toEqual([])
  await expect.poll(async () => (await rowsOf(store)).length).toBe(2)

  const next = (await open(store)).uses
  expect(ids.filter((id) => next.claim(id, NOW, 'another call', LIVE))).toEqual([])
  uses.stop()
})

test('uses are dropped a minute after their tokens expire, as are those of an earlier release', async () => {
  const store = new MemoryStore()
  for (const name of ['proof-uses', 'passport-uses']) store.table(name).put('key', 'call')
  let nowMs = NOW
  const { uses, chores } = await open(store, () => nowMs)
  uses.claim('early', NOW, 'one', LIVE)
  uses.claim('late', NOW + 1000, 'one', LIVE)
  uses.stop()

  nowMs += 61_000
  uses.start()
  await chores.stop()
  expect((await rowsOf(store)).map(([table]) => table)).toEqual(['first-uses'])
  for (const each of [uses, (await open(store, () => nowMs)).uses]) {
    expect(each.claim('early', NOW, 'two', { isDryRun: true })).toBe(true)
    expect(each.claim('late', NOW + 1000, 'two', { isDryRun: true })).toBe(false)
  }
})
