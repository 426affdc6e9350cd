import { stat } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { OWNER_ONLY, replaceFile } from '../../../certs/files.js'
import { VouchlineError } from '../../../protocol/errors.js'
import { type Contents, readBackup, startsAsBackup } from './format.js'

/** Writes a backup for its owner alone. An earlier one there stays until the new one reads back. */
export async function saveBackup(path: string, fetch: () => Promise<Readable>): Promise<Contents> {
  const present = await stat(path).catch(() => undefined)
  // An empty file is what mktemp leaves.
  if (present && !(present.isFile() && (present.size === 0 || (await startsAsBackup(path))))) {
    throw new VouchlineError('conflict', `${path} is not an earlier backup; choose another name`)
  }
  async function* bytes(): AsyncGenerator<Buffer> {
    const stream = await fetch()
    try {
      yield* stream
    } catch (cause) {
      const why = 'the node broke off, so no backup was written; see its log, and try again'
      throw new VouchlineError('unavailable', why, { cause })
    }
  }
  let contents: Contents | undefined
  await replaceFile(path, bytes(), OWNER_ONLY, async (draft) => {
    contents = await readBackup(draft)
  })
  return contents ?? readBackup(path)
}
