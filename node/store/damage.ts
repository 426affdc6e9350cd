import { existsSync } from 'node:fs'
import { appendFile, readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { codeOf, messageOf } from '../../protocol/errors.js'

export const RESTORE = 'check the disk, and bring a backup back with "vouchline restore --force"'
/** Our own note among LevelDB's files, since its LOG is replaced at every opening. */
const LOSS_NOTE = 'DROPPED'

/** No VouchlineError, which much of the node takes for a refusal of someone's input. */
export class UnreadableStore extends Error {
  override readonly name = 'UnreadableStore'
}

export function isStoreClosed(error: unknown): boolean {
  return String(codeOf(error)).endsWith('_NOT_OPEN')
}

/** Names the store and the cure. Reading from a closed store is no damage, and passes unchanged. */
export function unreadable(path: string, cause: unknown): unknown {
  if (isStoreClosed(cause)) return cause
  // The parser's own message would quote the record.
  const isRecord = cause instanceof SyntaxError
  const why = isRecord ? 'a record is garbled' : messageOf(cause)
  return new UnreadableStore(`the store ${path} is damaged (${why}); ${RESTORE}`)
}

/** Without CURRENT, LevelDB would make a new store and delete these files as leftovers. */
export async function hasLostCurrent(path: string): Promise<boolean> {
  const hasData = (await readdir(path)).some((name) => /^\d+\.(ldb|sst|log)$/.test(name))
  return hasData && !existsSync(join(path, 'CURRENT'))
}

/** LevelDB skips what is damaged in its write log as it opens, and says so only in its LOG. */
export async function noteDroppedWrites(path: string): Promise<void> {
  try {
    const lines = (await readFile(join(path, 'LOG'), 'utf8')).match(/^.*dropping \d+ bytes.*\n/gm)
    if (lines) await appendFile(join(path, LOSS_NOTE), lines.join(''))
  } catch {
    // A node that can screen calls must start, with the note or without.
  }
}

/** A warning that stays until the operator removes the note. */
export function droppedWrites(path: string): string | undefined {
  const note = join(path, LOSS_NOTE)
  if (!existsSync(note)) return undefined
  return (
    `the write log of the store ${path} was damaged, and changes in it were lost; check the ` +
    `disk, restore a backup or make the latest changes again, and then delete ${note}`
  )
}
