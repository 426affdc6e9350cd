import fc from 'fast-check'
import { Level } from 'level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Norms } from '../../../node/history/behaviour/norms.js'
import { Ledger } from '../../../node/reputation/ledger.js'
import { Opinions } from '../../../node/reputation/opinions.js'
import { Chores } from '../../../node/runtime/chores.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { HOUR_MS } from '../../../protocol/time.js'
import { loneNode } from '../../support/nodes.js'

const NOW = Date.UTC(2030, 0, 10)
const CALLER = '+13035550142'

test('the ledger counts each opinion once, through moves, restores and changes made while it is down', async () => {
  const step = fc.record({
    isShared: fc.boolean(),
    callee: fc.constantFrom('ann', 'bob', 'eve'),
    act: fc.constantFrom('spam', 'wanted', 'spam elsewhere', 'withdrawn elsewhere'),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
      const store = new MemoryStore()
      const ledger = new Ledger(store, 'a.example')
      const sighting = { caller: CALLER, timeMs: NOW }
      ledger.report('b.example', sighting, 1)
      const sharing = { reasonToKeep: () => 'it is a test' }
      for (const { isShared, callee, act } of steps) {
        store.isShared = isShared
        const reports = store.table('own-reports')
        if (isShared && act === 'spam elsewhere') reports.put(`${callee} ${CALLER}`, sighting)
        if (isShared && act === 'withdrawn elsewhere') reports.delete(`${callee} ${CALLER}`)
        const opinions = new Opinions({
          store,
          ledger,
          sharing,
          ownDomain: 'a.example',
          now: () => NOW,
        })
        await opinions.load()
        if (!act.endsWith('elsewhere'))
          opinions.report({ ...sighting, callee, direction: 'inbound' }, act === 'spam')

        const held = (
          await Promise.all(['ann', 'bob', 'eve'].map((each) => opinions.heldBy(each)))
        ).flat()
        const [spam, wanted] = [true, false].map(
          (kind) => held.filter((each) => each.spam === kind).length,
        )
        const dossier = ledger.caller(CALLER)
        const by = (rater) =>
          dossier.reports.find((each) => each.rater === rater)?.unverified.count ?? 0
        expect([by('a.example'), by('b.example'), dossier.wanted.unverified?.count ?? 0]).toEqual([
          spam,
          1,
          wanted,
        ])
        expect(ledger.record('b.example')).toEqual({
          agreed: +(spam > 0),
          disputed: +(spam === 0 && wanted > 0),
        })
      }
    }),
  )
})

test('the norms of several processes add up to those of one that took every call', () => {
  const step = fc.record({ at: fc.nat(2), gapMs: fc.nat(100 * HOUR_MS), shares: fc.boolean() })
  fc.assert(
    fc.property(fc.array(step, { minLength: 1 }), (steps) => {
      const table = new MemoryStore().table('norms')
      const processes = [0, 1, 2].map(() => new Norms(table, {}, true))
      const alone = new Norms(new MemoryStore().table('norms'), {})
      let timeMs = NOW
      for (const { at, gapMs, shares } of steps) {
        timeMs += gapMs
        for (const norms of [processes[at], alone]) {
          norms.noteCall(timeMs, true, true)
          norms.noteNewcomer(timeMs, 1)
        }
        if (shares) processes[at].share()
      }
      for (const norms of [...processes, ...processes]) norms.share()
      for (const norms of processes) {
        expect(norms.month.calls).toBeCloseTo(alone.month.calls, 3)
        expect(norms.rhythmAt(timeMs)).toBeCloseTo(alone.rhythmAt(timeMs))
      }
    }),
  )
})

test("the domain's chores wait for the lead, and are then done once", async () => {
  const chores = new Chores(console)
  onTestFinished(() => chores.stop())
  const work = vi.fn()
  chores.lead(false)
  chores.forDomain(HOUR_MS, 'working', work)()
  await new Promise(setImmediate)
  expect(work).not.toHaveBeenCalled()
  for (const _ of [1, 2]) chores.lead(true)
  await new Promise(setImmediate)
  expect(work).toHaveBeenCalledOnce()
})

test('what is held in memory follows a write that the store undid', async () => {
  const node = await loneNode()
  const { store, behaviour } = node.services
  const subscriber = node.number(1)
  behaviour.greyList.restore(subscriber, 1)
  await store.commit()
  const write = () => Promise.reject(new Error('Input/output error'))
  vi.spyOn(Level.prototype, 'batch').mockReturnValueOnce({ put() {}, del() {}, write })
  behaviour.greyList.restore(subscriber)
  expect(behaviour.greyList.of(subscriber)).toBeUndefined()
  await expect(store.commit()).rejects.toThrow(/nothing was changed/)
  expect(behaviour.greyList.of(subscriber)).toMatchObject({ state: 'exempt' })
})
