import { mkdir } from 'node:fs/promises'
import { Level } from 'level'
import { codeOf, messageOf, VouchlineError } from '../../protocol/errors.js'
import { type Row, STORE_FORMAT } from './store.js'

const FORMAT = String(STORE_FORMAT)
const FORMAT_KEY = 'format'
const [FIRST_KEY, LAST_KEY] = [' ', '~']

/** Level's types leave out what its browser version lacks. */
type Compactable = Level<string, string> & { compactRange(from: string, to: string): Promise<void> }

/** Makes a store of the rows that `fill` passes to its argument. */
export async function createLevelStore<T>(
  path: string,
  fill: (add: (rows: Row[]) => Promise<void>) => Promise<T>,
): Promise<T> {
  const db = await openLevel(path)
  try {
    const result = await fill((rows) => {
      const batch = db.batch()
      for (const [table, key, json] of rows) batch.put(`${table}!${key}`, json)
      return batch.write()
    })
    // Compaction moves everything into files that it syncs.
    await compact(db)
    return result
  } finally {
    await db.close()
  }
}

/** Whether another process has the store open. One that is damaged or too new is not in use. */
export async function isInUse(path: string): Promise<boolean> {
  try {
    await (await openLevel(path)).close()
    return false
  } catch (error) {
    if (error instanceof VouchlineError) return error.code === 'busy'
    throw error
  }
}

export async function openLevel(
  path: string,
  tuning: { writeBufferSize?: number } = {},
): Promise<Level<string, string>> {
  await mkdir(path, { recursive: true, mode: 0o700 })
  const db = new Level<string, string>(path, tuning)
  try {
    await db.open()
  } catch (error) {
    const cause = error instanceof Error ? (error.cause ?? error) : error
    if (codeOf(cause) === 'LEVEL_LOCKED') {
      throw new VouchlineError('busy', `another process is using ${path}; is the node running?`)
    }
    throw new VouchlineError('unavailable', `cannot open ${path}: ${messageOf(cause)}`, { cause })
  }
  const format: string | undefined = db.getSync(FORMAT_KEY)
  if (format === undefined) await db.put(FORMAT_KEY, FORMAT, { sync: true })
  else if (format !== FORMAT) {
    await db.close()
    throw new VouchlineError(
      'unsupported-version',
      `${path} has format ${format}, which a newer Vouchline wrote; upgrade to open it, ` +
        'or restore a backup that this version made',
    )
  }
  return db
}

/** Rewrites every file, without what has been deleted or replaced. */
export async function compact(level: Level<string, string>): Promise<void> {
  const db = level as Compactable
  await db.compactRange(FIRST_KEY, LAST_KEY)
  // LevelDB rewrites its deepest files only where something above overlaps them, as these two do.
  await db.batch().del(FIRST_KEY).del(LAST_KEY).write()
  await db.compactRange(FIRST_KEY, LAST_KEY)
}
