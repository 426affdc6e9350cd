import type { Readable } from 'node:stream'
import { isoTime } from '../../../protocol/time.js'
import type { Environment } from '../../runtime/environment.js'
import type { NodeFolder } from '../../setup/folder.js'
import type { Settings } from '../../setup/settings.js'
import { STORE_FORMAT, type Store } from '../../store/store.js'
import { type Entry, pack } from './archive.js'
import { gatherFiles } from './files.js'
import {
  BACKUP_FORMAT,
  FILES_PREFIX,
  MANIFEST,
  type Manifest,
  rowLine,
  STORE_PREFIX,
} from './format.js'

/** Small, since each part is hashed in one turn of the event loop. */
const PART_CHARACTERS = 128 * 1024

const CATCH_UP_MS = 5000

export interface BackupParts {
  folder: NodeFolder
  settings: Settings
  store: Store
  env: Environment
}

export async function streamBackup({
  folder,
  settings,
  store,
  env,
}: BackupParts): Promise<Readable> {
  const { files, moved, warnings } = await gatherFiles(folder, settings)
  if (!(await store.catchUp(CATCH_UP_MS))) {
    warnings.push("the database did not answer, so the backup is of this process's copy of it")
  }
  const manifest: Manifest = {
    format: BACKUP_FORMAT,
    storeFormat: STORE_FORMAT,
    domain: settings.domain,
    createdAt: isoTime(env.now()),
    storeId: await idOf(store, env),
    moved,
    warnings,
  }
  async function* entries(): AsyncGenerator<Entry> {
    yield { name: MANIFEST, bytes: Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`) }
    for (const [name, bytes] of files) yield { name: FILES_PREFIX + name, bytes }
    let count = 0
    for await (const text of parts(store)) {
      const name = `${STORE_PREFIX}${String(++count).padStart(6, '0')}.jsonl`
      yield { name, bytes: Buffer.from(text) }
    }
  }
  return pack(entries(), new Date(manifest.createdAt)).on('error', (err) =>
    env.log.warn({ err }, 'a backup was broken off'),
  )
}

/** Made at a store's first backup. Undefined if the disk refuses it, which must not stop a backup. */
async function idOf(store: Store, env: Environment): Promise<string | undefined> {
  const table = store.table<string>('store-id')
  if (table.get('id') === undefined) {
    const id = env.random(16).toString('hex')
    await store.update(() => table.put('id', table.get('id') ?? id)).catch(() => undefined)
  }
  return table.get('id')
}

/** A tar entry states its size first, so the store goes in parts. */
async function* parts(store: Store): AsyncGenerator<string> {
  let text = ''
  for await (const rows of store.snapshot()) {
    text += rows.map(rowLine).join('')
    if (text.length < PART_CHARACTERS) continue
    yield text
    text = ''
  }
  if (text) yield text
}
