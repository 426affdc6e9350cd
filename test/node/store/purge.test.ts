import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { openLevelStore } from '../../../node/store/level-store.js'
import { scratch } from '../../support/scratch.js'

test('a purge takes deleted values off the disk, new ones and long settled ones', async () => {
  const dir = scratch()
  const store = await openLevelStore(dir, () => undefined)
  onTestFinished(() => store.close())
  const table = store.table('notes')
  // Compression leaves random text as it is, so that it can be searched for.
  const [kept, settled, fresh] = [0, 1, 2].map(() => randomBytes(600).toString('base64'))
  const isOnDisk = (text: string) => {
    const files = readdirSync(dir).filter((name) => /\.(log|ldb)$/.test(name))
    const pieces = text.match(/.{20}/g)
    return files.some((name) => pieces.some((each) => readFileSync(join(dir, name)).includes(each)))
  }
  table.put('fresh', fresh)
  await store.commit()
  expect(isOnDisk(fresh)).toBe(true)
  table.delete('fresh')
  await store.purge()
  expect(isOnDisk(fresh)).toBe(false)

  table.put('kept', kept)
  table.put('settled', settled)
  await store.purge()
  expect(isOnDisk(settled)).toBe(true)
  table.put('settled', 'replaced')
  await store.purge()
  expect([kept, settled].map(isOnDisk)).toEqual([true, false])
})
