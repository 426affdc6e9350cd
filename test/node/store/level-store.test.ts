import { Level } from 'level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { openLevelStore } from '../../../node/store/level-store.js'
import { scratch } from '../../support/scratch.js'
import { storeContract } from './contract.js'

async function open(dir: string, onFault = () => undefined) {
  const store = await openLevelStore(dir, onFault)
  onTestFinished(() => store.close())
  return store
}

storeContract(() => {
  const dir = scratch()
  return { dir, open: () => open(dir) }
})

test('a write that fails is undone, along with those that rested on it', async () => {
  const onFault = vi.fn()
  const store = await open(scratch(), onFault)
  const heard = []
  const table = store.table('t', {
    cached: 10,
    onChange: (key, before) => heard.push([key, before, table.get(key)]),
  })
  table.put('kept', 1)
  await store.commit()

  let fail: (error: Error) => void
  const write = () =>
    new Promise((_, reject) => {
      fail = reject
    })
  const batch = vi.spyOn(Level.prototype, 'batch').mockReturnValueOnce({ put() {}, write })
  onTestFinished(() => batch.mockRestore())
  table.put('kept', 2)
  const first = store.commit()
  await expect.poll(() => fail).toBeDefined()
  table.put('derived', table.get('kept') + 1)
  const second = store.commit()
  fail(new Error('No space left on device'))

  await expect(first).rejects.toThrow(/nothing was changed/)
  await expect(second).rejects.toThrow(/nothing was changed/)
  expect([table.get('kept'), table.get('derived'), store.fault]).toEqual([
    1,
    undefined,
    'No space left on device',
  ])
  expect(heard).toEqual([
    ['kept', 2, 1],
    ['derived', 3, undefined],
  ])
  expect(onFault).toHaveBeenCalledOnce()
  table.put('kept', 3)
  await store.commit()
  expect(store.fault).toBeUndefined()
})

test('a store that is in use, or from a newer release, is refused', async () => {
  const dir = scratch()
  const store = await open(dir)
  await expect(open(dir)).rejects.toMatchObject({ code: 'busy' })
  await store.close()
  const db = new Level(dir)
  await db.put('format', '2')
  await db.close()
  await expect(open(dir)).rejects.toThrow(/newer Vouchline/)
})

test('a table with deletions is fenced off from its neighbours, by keys that no reader sees', async () => {
  const dir = scratch()
  const store = await openLevelStore(dir, () => undefined)
  const [dropped, kept] = [store.table('pages'), store.table('pages-outlines')]
  for (const table of [dropped, kept]) table.put('a', 1)
  await store.commit()
  dropped.delete('a')
  await store.commit()
  const seen = []
  for await (const row of dropped.scan()) seen.push(row)
  for await (const page of store.snapshot()) seen.push(...page)
  expect(seen).toEqual([['pages-outlines', 'a', '1']])
  await store.close()

  const db = new Level(dir)
  onTestFinished(() => db.close())
  expect(await db.keys().all()).toEqual(['format', 'pages ', 'pages"', 'pages-outlines!a'])
})
