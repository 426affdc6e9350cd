import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { MemoryStore } from '../../../node/store/memory-store.js'
import type { Store } from '../../../node/store/store.js'

/** A new, empty place. `open` may be called again once the store is closed. */
interface Place {
  /** The Level folder that this process reads from. */
  dir: string
  open(): Promise<Store>
}

export async function all(rows) {
  const found = []
  for await (const row of rows) found.push(row)
  return found
}

/** Compression leaves random text as it is, so that it can be searched for. */
export const secret = () => randomBytes(600).toString('base64')

export function isOnDisk(dir: string, text: string) {
  const files = readdirSync(dir).filter((name) => /\.(log|ldb)$/.test(name))
  const pieces = text.match(/.{20}/g)
  return files.some((name) => pieces.some((each) => readFileSync(join(dir, name)).includes(each)))
}

/** What every kind of store must do. */
export function storeContract(newPlace: () => Place | Promise<Place>) {
  test('writes are seen at once, scanned in order, kept apart by table, and there after a restart', async () => {
    const { open } = await newPlace()
    const store = await open()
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
    expect(await all((await open()).table('t').keys())).toEqual(['a 1', 'a 2', 'b 1', 'late'])
  })

  test('any key and value come back as they were put', async () => {
    const { open } = await newPlace()
    const store = await open()
    const long = randomBytes(6000).toString('hex')
    const keys = ['', '\0', '\\', '\\u0000', `'"{a,b}`, 'NULL', 'a!b', 'é☎', `${long}1`, `${long}2`]
    const values = [null, 0, false, '', '\0\\"\ud800', { b: [1e21], a: 'NULL' }, 'x'.repeat(3e6)]
    const rows = keys.map((key, index) => [key, values[index % values.length]])
    for (const [key, value] of rows) store.table('t').put(key, value)
    await store.commit()
    await store.close()
    const again = (await open()).table('t')
    expect(keys.map((key) => [key, again.get(key)])).toEqual(rows)
    expect(await all(again.keys())).toEqual(keys.toSorted())
  })

  test('any run of writes, commits and restarts reads as it does from plain memory', async () => {
    const { open } = await newPlace()
    const key = fc.stringMatching(/^[ab !]{0,2}$/)
    const step = fc.tuple(fc.constantFrom('put', 'delete', 'update', 'keep', 'commit'), key)
    const model = new MemoryStore().table('t')
    const run = async (steps, prefix) => {
      const store = await open()
      const table = store.table('t', { cached: 2 })
      for (const [what, key] of steps) {
        if (what === 'commit') await store.commit()
        for (const each of [table, model]) {
          if (what === 'put') each.put(key, 0)
          if (what === 'delete') each.delete(key)
          if (what === 'update') each.update(key, (old = 0) => (old > 1 ? undefined : old + 1))
          if (what === 'keep') each.update(key, (old) => old)
        }
        expect(table.get(key)).toBe(model.get(key))
      }
      expect(await all(table.scan({ prefix }))).toEqual(await all(model.scan({ prefix })))
      expect(await all(table.scan())).toEqual(await all(model.scan()))
      await store.close()
    }
    const steps = fc.array(step, { minLength: 20, maxLength: 60 })
    await fc.assert(fc.asyncProperty(steps, key, run), { numRuns: 6, seed: 1, endOnFailure: true })
  })

  test('an update gives its result once it is stored, or its own error', async () => {
    const store = await (await newPlace()).open()
    const table = store.table('t')
    const take = () =>
      store.update(() => {
        if (table.get('ticket')) throw new Error('taken')
        table.put('ticket', true)
        return 'mine'
      })
    const outcomes = await Promise.all([take(), take().catch((error) => error.message)])
    expect(outcomes).toEqual(['mine', 'taken'])
    expect([await store.catchUp(20_000), store.fault]).toEqual([true, undefined])
  })

  test('a snapshot holds the rows of one moment, and nothing else', async () => {
    const store = await (await newPlace()).open()
    const table = store.table('t')
    const keys = Array.from({ length: 1200 }, (_, index) => `${1000 + index}`)
    for (const key of keys) table.put(key, 'old')
    const rows = []
    for await (const page of store.snapshot()) {
      rows.push(...page)
      table.put(keys.at(-1), 'new')
      await store.commit()
    }
    expect(rows).toEqual(keys.map((key) => ['t', key, '"old"']))
  })

  test('a purge takes deleted values off the disk, new ones and long settled ones', async () => {
    const { dir, open } = await newPlace()
    const store = await open()
    const table = store.table('notes')
    const [kept, settled, fresh] = [secret(), secret(), secret()]
    table.put('fresh', fresh)
    await store.commit()
    expect(isOnDisk(dir, fresh)).toBe(true)
    table.delete('fresh')
    await store.purge()
    expect(isOnDisk(dir, fresh)).toBe(false)

    table.put('kept', kept)
    table.put('settled', settled)
    await store.purge()
    expect(isOnDisk(dir, settled)).toBe(true)
    table.put('settled', 'replaced')
    await store.purge()
    expect([kept, settled].map((text) => isOnDisk(dir, text))).toEqual([true, false])
  })
}
