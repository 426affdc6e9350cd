import { stat } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { OWNER_ONLY, replaceFile } from '../../../certs/files.js'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { type Contents, domainOfBackup, readBackup } from './format.js'

/** Writes a backup for its owner alone. An earlier one there stays until the new one reads back. */
export async function saveBackup(
  path: string,
  fetch: () => Promise<Readable>,
  { force }: { force?: boolean | undefined } = {},
): Promise<Contents> {
  const present = await stat(path).catch(() => undefined)
  if (present && !present.isFile()) {
    throw new VouchlineError('conflict', `${path} is not a plain file; choose another name`)
  }
  const inTheWay = (what: string): VouchlineError =>
    new VouchlineError('conflict', `${path} is ${what}; choose another name, or pass --force`)
  // An empty file is what mktemp leaves.
  const isGuarded = !force && !!present?.size
  const earlier = isGuarded ? await domainOfBackup(path) : undefined
  if (isGuarded && earlier === undefined) throw inTheWay('not an earlier backup')
  async function* bytes(): AsyncGenerator<Buffer> {
    const stream = await fetch()
    try {
      yield* stream
    } catch (cause) {
      if (cause instanceof VouchlineError) throw cause
      const why =
        'the node broke off, so no backup was written; "vouchline doctor" or its log says why'
      throw new VouchlineError('unavailable', why, { cause })
    }
  }
  let contents: Contents | undefined
  await replaceFile(path, bytes(), OWNER_ONLY, async (draft) => {
    contents = await readBackup(draft)
    if (earlier !== undefined && earlier !== contents.domain) {
      throw inTheWay(`a backup of ${quote(earlier)}, not of ${contents.domain}`)
    }
  })
  return contents ?? readBackup(path)
}
