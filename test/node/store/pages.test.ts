import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { wideHashOf } from '../../../node/runtime/hash.js'
import { MISSES_BEFORE_FILTER } from '../../../node/store/key-filter.js'
import { LevelEngine } from '../../../node/store/level-engine.js'
import { openLevelStore } from '../../../node/store/level-store.js'
import { MemoryStore } from '../../../node/store/memory-store.js'
import { HashIndex } from '../../../node/store/pages/hash-index.js'
import { Pages } from '../../../node/store/pages/pages.js'
import { scratch } from '../../support/scratch.js'

const layout = { name: 'p', entriesPerPage: 4, timeOf: (e) => e.at, keysOf: (e) => [e.key] }
const find = (pages, key) => pages.find(key, (entry) => entry.key === key)

async function opened(store) {
  const pages = new Pages(store, layout)
  await pages.load()
  return pages
}

async function levelStore() {
  const store = await openLevelStore(scratch(), () => undefined)
  onTestFinished(() => store.close())
  return store
}

test('the hash that stored outlines hold never changes', () => {
  expect(['', '+13035550142 unverified'].map(wideHashOf)).toEqual([1572119809, 1005445673881])
})

test('pages give the latest entry of each key through erasures, expiry and restarts', async () => {
  const key = fc.constantFrom(...'abcdefghijkl')
  const step = fc.oneof(
    { weight: 8, arbitrary: fc.record({ add: key }) },
    fc.record({ erase: key }),
    fc.record({ older: fc.nat(20) }),
    fc.constant({ restart: true }),
  )
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 80, size: 'max' }), async (steps) => {
      const store = new MemoryStore()
      let [pages, model] = [await opened(store), []]
      for (const [at, { add, erase, older, restart }] of steps.entries()) {
        if (add) {
          pages.add({ key: add, at })
          model.push({ key: add, at })
        } else if (erase) {
          await pages.revise((entry) => (entry.key === erase ? undefined : entry))
          model = model.filter((entry) => entry.key !== erase)
        } else if (restart) pages = await opened(store)
        else {
          await pages.dropBefore(at - older)
          model = model.filter((entry) => entry.at >= at - older)
        }
        for (const each of 'abcdefghijkl')
          expect(find(pages, each)).toEqual(model.findLast((entry) => entry.key === each))
      }
    }),
  )
})

test('filling pages never has the store scan them', async () => {
  const store = await levelStore()
  const pages = await opened(store)
  const scans = vi.spyOn(LevelEngine.prototype, 'pages')
  const count = 2 * MISSES_BEFORE_FILTER * layout.entriesPerPage
  for (let at = 0; at < count; at++) pages.add({ key: `${at}`, at })
  for (const _ of [1, 2]) await store.commit()
  expect(scans).not.toHaveBeenCalled()
  expect(find(pages, '5')).toEqual({ key: '5', at: 5 })
})

test('beyond a count the oldest pages go, from the store too', async () => {
  const store = new MemoryStore()
  const pages = await opened(store)
  for (let at = 0; at < 18; at++) pages.add({ key: `${at}`, at })
  await pages.keepNewest(5)
  for (const each of [pages, await opened(store)])
    expect(['11', '12', '17'].map((key) => find(each, key)?.at)).toEqual([undefined, 12, 17])
})

test('the index finds every hash as it grows, and lets go of pages that are gone', () => {
  let lowest = 1
  const index = new HashIndex((page) => page >= lowest)
  const hashes = Array.from({ length: 60_000 }, (_, place) => wideHashOf(`${place}`))
  const pageOf = (place) => 1 + Math.floor(place / 100)
  for (const [place, hash] of hashes.entries()) {
    lowest = Math.max(1, pageOf(place) - 100)
    index.add(hash, pageOf(place))
  }
  const isFound = hashes.map((hash, place) => index.pagesOf(hash).includes(pageOf(place)))
  expect(isFound.slice(-10_000)).not.toContain(false)
  expect(isFound.slice(0, 10_000).filter(Boolean).length).toBeLessThan(100)
})

test('hashes that differ only beyond 32 bits lead to different pages', () => {
  const index = new HashIndex(() => true)
  const hashes = Array.from({ length: 256 }, (_, high) => high * 2 ** 32 + 0xfedcba98)
  for (const [place, hash] of hashes.entries()) index.add(hash, place + 1)
  expect(hashes.map((hash) => index.pagesOf(hash))).toEqual(hashes.map((_, place) => [place + 1]))
})

test('a key in very many pages leads to the newest few', () => {
  const index = new HashIndex(() => true)
  for (let page = 1; page <= 1000; page++) index.add(7, page)
  expect(index.pagesOf(7)).toEqual([1000, 999, 998, 997, 996, 995, 994, 993])
})

test('absent keys stop costing reads, and no key is missed that is written meanwhile', async () => {
  const store = await levelStore()
  const table = store.table('t')
  const reads = vi.spyOn(LevelEngine.prototype, 'get')
  let [written, asked] = [0, 0]
  const readsFor = (count) => {
    reads.mockClear()
    for (let n = 0; n < count; n++) table.get(`absent ${asked++}`)
    return reads.mock.calls.length
  }
  // Each round outgrows the filter of the one before.
  for (const size of [100, 5000, 30_000]) {
    while (written < size) table.put(`key ${written}`, written++)
    await expect
      .poll(() => {
        table.put(`key ${written}`, written++)
        return readsFor(4 * MISSES_BEFORE_FILTER)
      })
      .toBeLessThan(MISSES_BEFORE_FILTER / 8)
    await store.commit()
    expect(Array.from({ length: written }, (_, n) => table.get(`key ${n}`))).not.toContain(
      undefined,
    )
  }
})
