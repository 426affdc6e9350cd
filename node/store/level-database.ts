import { mkdir } from 'node:fs/promises'
import { Level } from 'level'
import { codeOf, messageOf, VouchlineError } from '../../protocol/errors.js'
import { hasLostCurrent, noteDroppedWrites, RESTORE, unreadable } from './damage.js'
import { absenceBehind, isLackOfRoom, openStandIn } from './full-disk.js'
import { type Row, STORE_FORMAT } from './store.js'

const FORMAT = String(STORE_FORMAT)
export const PAGE = 500
const FORMAT_KEY = 'format'
/** Each full buffer spans all tables, so merging it rewrites the lists too. LevelDB's own is 4 MB. */
const WRITE_BUFFER_BYTES = 16 * 1024 * 1024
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
    if (absenceBehind(db)) {
      throw new VouchlineError('unavailable', `cannot write ${path}; make room on its disk`)
    }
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

/** On a full disk it gives a stand-in, which must only be read. */
export async function openLevel(
  path: string,
  tuning: { writeBufferSize?: number } = { writeBufferSize: WRITE_BUFFER_BYTES },
): Promise<Level<string, string>> {
  await mkdir(path, { recursive: true, mode: 0o700 })
  const isHeadless = await hasLostCurrent(path)
  // Tried even so, since only the lock tells whether a node still runs on it and can be backed up.
  const db = new Level<string, string>(path, { ...tuning, createIfMissing: !isHeadless })
  return reopenLevel(db, isHeadless)
}

export async function reopenLevel(
  db: Level<string, string>,
  isHeadless = false,
): Promise<Level<string, string>> {
  const path = db.location
  try {
    return await prepare(db).catch(async (error) => {
      const cause = causeOf(error)
      const standIn = isLackOfRoom(cause) && (await openStandIn({ original: db, cause }))
      if (!standIn) throw error
      return prepare(standIn, path)
    })
  } catch (error) {
    if (error instanceof VouchlineError) throw error
    const cause = causeOf(error)
    if (codeOf(cause) === 'LEVEL_LOCKED') {
      throw new VouchlineError('busy', `another process is using ${path}; is the node running?`)
    }
    const cure = isLackOfRoom(cause)
      ? 'make room on its disk'
      : `if the store is damaged, ${RESTORE}`
    const why = isHeadless
      ? `its file CURRENT is missing, and its data is left as it is; put that file back, or ${RESTORE}`
      : `${messageOf(cause)}; ${cure}`
    throw new VouchlineError('unavailable', `cannot open ${path}: ${why}`, { cause })
  }
}

async function prepare(
  db: Level<string, string>,
  shownPath = db.location,
): Promise<Level<string, string>> {
  try {
    await db.open()
    await noteDroppedWrites(db.location)
    await checkFormat(db, shownPath)
    return db
  } catch (error) {
    await db.close()
    throw error
  }
}

function causeOf(error: unknown): unknown {
  return error instanceof Error ? (error.cause ?? error) : error
}

async function checkFormat(db: Level<string, string>, path: string): Promise<void> {
  const format: string | undefined = db.getSync(FORMAT_KEY)
  if (format === FORMAT) return
  if (format === undefined) return db.put(FORMAT_KEY, FORMAT, { sync: true })
  if (!/^\d+$/.test(format)) throw new Error('its format number is garbled')
  throw new VouchlineError(
    'unsupported-version',
    `${path} has format ${format}, which a newer Vouchline wrote; upgrade to open it, ` +
      'or restore a backup that this version made',
  )
}

/** Reads every record of a store that is not in use, and throws if one cannot be read. */
export async function readThrough(path: string): Promise<void> {
  const db = await openLevel(path)
  try {
    const values = db.values()
    for (let page = await values.nextv(PAGE); page.length > 0; page = await values.nextv(PAGE)) {
      for (const json of page) JSON.parse(json)
    }
  } catch (error) {
    throw unreadable(path, error)
  } finally {
    await db.close()
  }
}

/** Rewrites every file, without what has been deleted or replaced. */
export async function compact(level: Level<string, string>): Promise<void> {
  const db = level as Compactable
  await db.compactRange(FIRST_KEY, LAST_KEY)
  // LevelDB rewrites its deepest files only where something above overlaps them, as these two do.
  await db.batch().del(FIRST_KEY).del(LAST_KEY).write()
  await db.compactRange(FIRST_KEY, LAST_KEY)
}
