import { randomBytes } from 'node:crypto'
import { rmSync } from 'node:fs'
import { mkdtemp, readdir, readFile, rm, stat, statfs, symlink, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { Level } from 'level'
import { codeOf, messageOf } from '../../protocol/errors.js'
import { sum } from '../runtime/sum.js'

/** Beyond the table that an opening makes of the write logs: a manifest, and the first writes. */
const SPARE_BYTES = 256 * 1024
const PROBE = 'PROBE'
/** Linux keeps this one in memory, for where the temporary folder is on the same disk. */
const IN_MEMORY = '/dev/shm'

/** LevelDB gives the system's words, and no code. */
export function isLackOfRoom(error: unknown): boolean {
  return /no space left|quota exceeded|file too large/i.test(messageOf(error))
}

/** Whether a store could be opened again. Only a write shows a quota, or a limit on files' size. */
export async function hasRoom(path: string): Promise<boolean> {
  const probe = join(path, PROBE)
  try {
    const names = (await readdir(path)).filter((name) => /\.log$|^MANIFEST/.test(name))
    const sizes = await Promise.all(names.map(async (name) => (await stat(join(path, name))).size))
    const bytes = sum(sizes) + SPARE_BYTES
    const { blocks, bfree, bsize } = await statfs(path)
    if (blocks > 0 && bfree * bsize < bytes) return false
    // Zeros would take no room on a disk that compresses.
    await writeFile(probe, Buffer.alloc(bytes, randomBytes(SPARE_BYTES)), { flush: true })
    return true
  } catch {
    return false
  } finally {
    await rm(probe, { force: true }).catch(() => undefined)
  }
}

/** What a stand-in stands for: the store itself, closed, and why that cannot be opened. */
export interface Absence {
  original: Level<string, string>
  cause: unknown
}

const absences = new WeakMap<Level<string, string>, Absence>()

/** Undefined for a store that is no stand-in. */
export function absenceBehind(db: Level<string, string>): Absence | undefined {
  return absences.get(db)
}

/**
 * Opens a store for reading while its disk is full. LevelDB must write to open at all, so it does
 * that in a temporary folder, where the store's files and its lock are links. Undefined where no
 * temporary folder has room either.
 */
export async function openStandIn(absence: Absence): Promise<Level<string, string> | undefined> {
  for (const parent of [tmpdir(), IN_MEMORY]) {
    const folder = await mkdtemp(join(parent, 'vouchline-stand-in-')).catch(() => undefined)
    if (!folder) continue
    const remove = (): void => rmSync(folder, { recursive: true, force: true })
    try {
      await link(resolve(absence.original.location), folder)
      const db = new Level<string, string>(folder)
      await db.open()
      absences.set(db.once('closed', remove), absence)
      return db
    } catch (error) {
      remove()
      if (error instanceof Error && codeOf(error.cause) === 'LEVEL_LOCKED') throw error
    }
  }
  return undefined
}

/** No link may have the name of a file that LevelDB will write, or it would write through it. */
async function link(path: string, folder: string): Promise<void> {
  const names = await readdir(path)
  const manifest = names.includes('CURRENT') && (await readFile(join(path, 'CURRENT'), 'utf8'))
  const read = names.filter((name) => /^\d+\.(?:ldb|sst|log)$/.test(name))
  for (const name of ['LOCK', ...(manifest ? ['CURRENT', manifest.trim(), ...read] : [])]) {
    // It writes tables as .ldb, and still reads them under their former ending.
    await symlink(join(path, name), join(folder, name.replace(/\.ldb$/, '.sst')))
  }
}
