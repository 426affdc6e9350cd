import { mkdtemp } from 'node:fs/promises'
import { tableOf } from '../engine.js'
import { createLevelStore } from '../level-database.js'
import type { Row } from '../store.js'
import type { Copy } from './copy.js'

/** What a node writes by itself, or as it joins a federation. */
const UNASKED = new Set([
  'audit',
  'revocations',
  'own-record',
  'puzzle-secrets',
  'profile-norms',
  'store-id',
  'redress-certificates',
  'timekeeping',
  'processes',
])

/**
 * Before a store gives way to a database with other data, saves it beside itself as a Level store.
 * Gives that folder, unless there was nothing to lose.
 */
export async function setAside(copy: Copy): Promise<string | undefined> {
  if (!(await holdsData(copy))) return undefined
  const path = await mkdtemp(`${copy.level.location}-replaced-`)
  await createLevelStore(path, async (add) => {
    for await (const page of copy.level.pages({})) {
      await add(
        page.flatMap(([key, json]): Row[] => {
          const table = tableOf(key)
          return table ? [[table, key.slice(table.length + 1), json]] : []
        }),
      )
    }
  })
  return path
}

async function holdsData(copy: Copy): Promise<boolean> {
  for await (const page of copy.sharedRows(false)) {
    if (page.some(([key]) => !UNASKED.has(tableOf(key)))) return true
  }
  return false
}
