import { Level } from 'level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { openLevelStore } from '../../../node/store/level-store.js'
import { scratch } from '../../support/scratch.js'

async function open(dir: string, onFault = () => undefined) {
  const store = await openLevelStore(dir, onFault)
  onTestFinished(() => store.close())
  return store
}

async function all(rows) {
  const found = []
  for await (const row of rows) found.push(row)
  return found
}

test('writes are seen at once, scanned in order, kept apart by table, and there after a restart', async () => {
  const dir = scratch()
  const store = await open(dir)
  const table = store.table('t', { cached: 10 })
  expect(table.get('a 2')).toBeUndefined()
  for (const key of ['b 1', 'a 2', 'a 1', 'a 3']) table.put(key, { key })
  store.table('tt').put('a 9', 1)
  table.delete('a 3')
  expect(table.get('a 2')).toEqual({ key: 'a 2' })
  expect(await all(table.keys({ prefix: 'a ' }))).toEqual(['a 1', 'a 2'])
  expect(await all(table.keys({ after: 'a 1', before: 'b 1' }))).toEqual(['a 2'])
  expect(await all(table.scan({ reverse: true, limit: 1 }))).toEqual([['b 1', { key: 'b 1' }]])
  table.put('late', 1)
  await store.close()
  expect(await all((await open(dir)).table('t').keys())).toEqual(['a 1', 'a 2', 'b 1', 'late'])
})

test('a write that fails is undone, along with those that rested on it', async () => {
  const onFault = vi.fn()
  const store = await open(scratch(), onFault)
  const table = store.table('t', { cached: 10 })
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
