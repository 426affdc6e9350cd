import { randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { Level } from 'level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { BLOCK_ROWS } from '../../../node/history/call-index/call-index.js'
import { CallLog, subscriberOf } from '../../../node/history/call-log.js'
import { CALL_TABLES } from '../../../node/history/call-records.js'
import { seenBySubscriber } from '../../../node/history/call-view.js'
import { openLevelStore } from '../../../node/store/level-store.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { ANONYMOUS } from '../../../protocol/address.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../protocol/time.js'
import { ACTIONS, rings } from '../../../protocol/verdict.js'
import { seeded } from '../../simulation/random.js'
import { scratch } from '../../support/scratch.js'

const NOW = Date.UTC(2030, 0, 10)
const PEOPLE = ['+12025550100', '+120255501001', '+493012345', 'Bob@b.example', 'a+(b)@c.example']
const SOURCES = [undefined, '192.0.2.1', '192.0.2.10', 'trunk [ü]*']

function logOn(store, calls = {}, now = () => NOW) {
  const settings = { calls: { keepDays: 7, keepCalls: 1_000_000, ...calls } }
  return new CallLog(store, settings, { now, random: randomBytes })
}

/** Roughly in order of time, with some that come a day late. */
function traffic(count: number) {
  const { pick, below, chance } = seeded(count)
  const ids = logOn(new MemoryStore())
  return Array.from({ length: count }, (_, place) => {
    const timeMs = NOW - (count - place) * 10_000 - below(30_000) - (chance(0.002) ? DAY_MS : 0)
    const party = () => (chance(0.3) ? pick(PEOPLE) : `+1303${5_550_000 + below(9000)}`)
    return {
      ...{
        id: ids.newId(timeMs),
        timeMs,
        caller: party(),
        callee: party(),
        callId: `call-${place}`,
      },
      ...{ source: pick(SOURCES), action: pick(ACTIONS), withheld: chance(0.1), reasons: [] },
      direction: chance(0.2) ? 'outbound' : 'inbound',
    }
  })
}

async function filled(records, store = new MemoryStore(), calls = {}) {
  const log = logOn(store, calls)
  await log.load()
  for (const record of records) log.add(record)
  return log
}

async function idsIn(log: CallLog, query = {}, limit = 1000) {
  await log.load()
  const ids = []
  let before: string | undefined
  do {
    const page = await log.search({ ...query, limit, before })
    ids.push(...page.records.map(({ id }) => id))
    before = page.next
  } while (before)
  return ids
}

const newestFirst = (records) =>
  records
    .map(({ id }) => id)
    .sort()
    .reverse()
const keysOf = async (store, table: string) => {
  const keys = []
  for await (const key of store.table(table).keys()) keys.push(key)
  return keys
}

test('a search finds what reading every call would find, page after page', async () => {
  const records = traffic(3.5 * BLOCK_ROWS)
  const log = await filled(records)
  const person = fc.constantFrom(...PEOPLE, ANONYMOUS)
  const moment = fc.integer({ min: NOW - 12 * HOUR_MS, max: NOW })
  const fields = {
    ...{ caller: person, callee: person, subscriber: person, sinceMs: moment, untilMs: moment },
    source: fc.constantFrom(...SOURCES),
    text: fc.constantFrom('5551', '1', 'bob', '+(', '[ü]*', '2.10', 'anon', '.', 'nothing'),
    actions: fc.subarray([...ACTIONS]),
    direction: fc.constantFrom('inbound', 'outbound'),
    hidesWithheld: fc.boolean(),
  }
  const query = fc
    .tuple(fc.record(fields), fc.subarray(Object.keys(fields), { maxLength: 3 }), fc.boolean())
    .map(([all, names, hidesWithheld]) => ({
      hidesWithheld,
      ...Object.fromEntries(names.map((name) => [name, all[name]])),
    }))
  let hits = 0
  await fc.assert(
    fc.asyncProperty(query, fc.integer({ min: 100, max: 1000 }), async (asked, limit) => {
      const expected = records.filter((record) => {
        const call = asked.hidesWithheld ? seenBySubscriber(record) : record
        const names = [call.caller, call.callee, call.source ?? '']
        return (
          ['caller', 'callee', 'source', 'direction'].every(
            (name) => !asked[name] || asked[name] === call[name],
          ) &&
          (!asked.subscriber || subscriberOf(call) === asked.subscriber) &&
          (!asked.text || names.some((name) => name.toLowerCase().includes(asked.text))) &&
          (asked.actions?.includes(call.action) ?? true) &&
          call.timeMs >= (asked.sinceMs ?? 0) &&
          call.timeMs < (asked.untilMs ?? Infinity)
        )
      })
      hits += Math.sign(expected.length)
      expect((await idsIn(log, asked, limit)).join()).toBe(newestFirst(expected).join())
    }),
  )
  expect(hits).toBeGreaterThan(50)
})

test.each([
  ['(202) 555-0100', ['+12025550100', '+120255501001']],
  ['202.555.0100', ['+12025550100', '+120255501001']],
  ['030 12345', ['+493012345']],
  ['0049 30', ['+493012345']],
  ['011 49 30/123', ['+493012345']],
  ['01001', ['+120255501001']],
])('a number written as %s is found', async (text, callers) => {
  const records = traffic(PEOPLE.length).map((record, place) => ({
    ...record,
    ...{ caller: PEOPLE[place], callee: 'x@y.example', source: 'two\nlines' },
  }))
  const log = await filled(records)
  const found = await log.search({ text, source: 'two\nlines', limit: 10 })
  expect(found.records.map(({ caller }) => caller).sort()).toEqual(callers)
})

test('totals are those of counting every call', async () => {
  const records = traffic(6 * BLOCK_ROWS)
  const period = { fromMs: NOW - 12 * HOUR_MS, stepMs: 25 * MINUTE_MS, steps: 24 }
  const totals = await (await filled(records)).totals(period)
  const stepOf = ({ timeMs }) => Math.floor((timeMs - period.fromMs) / period.stepMs)
  const within = records.filter((call) => stepOf(call) >= 0 && stepOf(call) < period.steps)
  const inbound = within.filter(({ direction }) => direction === 'inbound')
  for (const action of ACTIONS) {
    const count = (step) =>
      inbound.filter((call) => call.action === action && stepOf(call) === step).length
    expect(totals.series[action]).toEqual(
      Array.from({ length: period.steps }, (_, step) => count(step)),
    )
  }
  expect(totals.outbound).toBe(within.length - inbound.length)
  const ranking = (field: string) => {
    const talkers = new Map()
    for (const call of inbound.filter((each) => each[field])) {
      const { calls = 0, stopped = 0 } = talkers.get(call[field]) ?? {}
      talkers.set(call[field], {
        name: call[field],
        calls: calls + 1,
        stopped: stopped + Number(!rings(call.action)),
      })
    }
    return [...talkers.values()]
      .sort((a, b) => b.calls - a.calls || (a.name < b.name ? -1 : 1))
      .slice(0, 10)
  }
  expect(totals.callers).toEqual(ranking('caller'))
  expect(totals.sources).toEqual(ranking('source'))
})

test('a store with no index gets one, though calls come in and the node stops meanwhile', async () => {
  const records = traffic(5 * BLOCK_ROWS)
  const store = new MemoryStore()
  const [old, fresh] = [records.slice(0, -1500), records.slice(-1500)]
  for (const record of old) store.table('calls').put(record.id, record)

  const first = logOn(store)
  const loading = first.load()
  for (const record of fresh) first.add(record)
  while ((await keysOf(store, 'call-blocks')).length < 3) await undefined
  first.stop()
  await loading
  expect(first.isLoaded).toBe(false)

  const second = logOn(store)
  expect(await idsIn(second)).toEqual(newestFirst(records))
  expect(await idsIn(logOn(store))).toEqual(newestFirst(records))
})

test('calls in no block yet are found after a crash, even ones from a clock that was set back', async () => {
  const records = traffic(BLOCK_ROWS + 300)
  const store = new MemoryStore()
  const log = await filled(records.slice(100), store)
  await log.sweep()
  for (const record of records.slice(0, 100)) log.add(record)
  expect(await idsIn(logOn(store))).toEqual(newestFirst(records))
})

test('a block that the disk refused is written again', async () => {
  const records = traffic(BLOCK_ROWS + 10)
  const store = await openLevelStore(scratch(), () => undefined)
  onTestFinished(() => store.close())
  const log = await filled(records.slice(0, BLOCK_ROWS - 1), store)
  await store.commit()
  const write = () => Promise.reject(new Error('No space left on device'))
  const batch = vi.spyOn(Level.prototype, 'batch').mockReturnValueOnce({ put() {}, write })
  onTestFinished(() => batch.mockRestore())
  log.add(records[BLOCK_ROWS - 1])
  await expect(store.commit()).rejects.toThrow(/nothing was changed/)
  await expect.poll(() => store.fault).toBeUndefined()

  for (const record of records.slice(BLOCK_ROWS)) log.add(record)
  await log.sweep()
  await log.sweep()
  expect(await idsIn(logOn(store))).toEqual(newestFirst(records.toSpliced(BLOCK_ROWS - 1, 1)))
})

test('the oldest calls go when there are too many, and all go in time', async () => {
  const records = traffic(5 * BLOCK_ROWS).sort((one, other) => one.timeMs - other.timeMs)
  const store = new MemoryStore()
  const log = await filled(records, store, { keepCalls: 2000 })
  for (const record of records.filter((_, place) => place % 3 === 0))
    log.noteChallenge(record.id, { result: 'passed', detail: '' })
  await log.sweep()
  const kept = newestFirst(records).slice(0, 2 * BLOCK_ROWS)
  expect(await idsIn(log)).toEqual(kept)
  const held = []
  for await (const rows of store.snapshot())
    held.push(...rows.filter(([table]) => CALL_TABLES.includes(table)).map(([, , json]) => json))
  const text = held.join()
  expect(newestFirst(records.filter(({ id }) => text.includes(id)))).toEqual(kept)

  await logOn(store, {}, () => NOW + 8 * DAY_MS).sweep()
  for (const table of [...CALL_TABLES, 'call-blocks'])
    expect(await keysOf(store, table)).toEqual([])
})

test('calls with huge addresses count for the room that they take', async () => {
  const records = traffic(3 * BLOCK_ROWS)
    .sort((one, other) => one.timeMs - other.timeMs)
    .map((record, place) => ({ ...record, caller: `${'x'.repeat(250)}${place}@a.example` }))
  const log = await filled(records, new MemoryStore(), { keepCalls: 2500 })
  await log.sweep()
  expect(await idsIn(log)).toHaveLength(BLOCK_ROWS)
})

test("erasing a person leaves their address nowhere, and keeps everyone else's calls", async () => {
  const [, person] = PEOPLE
  const isTheirs = ({ caller, callee }) => caller === person || callee === person
  const records = traffic(2.5 * BLOCK_ROWS)
  const referred = records.find((record) => !isTheirs(record))
  referred.referral = { via: [person] }
  referred.reasons = [{ check: 'referral', points: -9, detail: `known to ${person}, and to bob` }]
  const store = new MemoryStore()
  const log = await filled(records, store)
  expect(await log.erasePerson(person)).toBe(records.filter(isTheirs).length)
  expect(await idsIn(logOn(store))).toEqual(newestFirst(records.filter((each) => !isTheirs(each))))
  expect(log.get(referred.id).reasons[0].detail).toBe('known to (erased), and to bob')
  for await (const rows of store.snapshot()) expect(JSON.stringify(rows)).not.toContain(person)
})

test("an export holds no withheld number and no other subscriber's reasons", async () => {
  const [me, other, hidden] = PEOPLE
  const reasons = [{ check: 'list', points: 100, detail: 'a private note' }]
  const [first, second, third] = traffic(3).sort((a, b) => a.timeMs - b.timeMs)
  const log = await filled([
    {
      ...first,
      direction: 'inbound',
      caller: hidden,
      callerName: 'Eve',
      callee: me,
      withheld: true,
    },
    { ...second, direction: 'inbound', caller: me, callee: other, withheld: false, reasons },
    { ...third, direction: 'inbound', caller: other, callee: hidden },
  ])
  const exported = await log.exportPerson(me)
  expect(exported.calls).toMatchObject([{ caller: ANONYMOUS }, { caller: me, callee: other }])
  expect(JSON.stringify(exported)).not.toMatch(/493012345|Eve|private/)
})
