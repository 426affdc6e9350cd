import { stat } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { OWNER_ONLY, replaceFile } from '../../../certs/files.js'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { type Contents, manifestOf, readBackup } from './format.js'

const IN_ANY_STORE = ['audit', 'store-id', 'timekeeping']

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
  const earlier = isGuarded ? await manifestOf(path) : undefined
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
    let isEmpty = true
    contents = await readBackup(draft, {
      file: async () => undefined,
      async rows(rows) {
        isEmpty &&= rows.every(([table]) => IN_ANY_STORE.includes(table))
      },
    })
    if (!earlier) return
    if (earlier.domain !== contents.domain) {
      throw inTheWay(`a backup of ${quote(earlier.domain)}, not of ${contents.domain}`)
    }
    // Where a store has been lost, a new one is made, and the earlier backup is all that is left.
    if (earlier.storeId ? earlier.storeId !== contents.storeId : isEmpty) {
      const now = isEmpty ? 'an empty one' : 'another'
      throw inTheWay(`a backup of a store that may be lost, since the node now has ${now}`)
    }
  })
  return contents ?? readBackup(path)
}
