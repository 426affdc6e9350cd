import { OWNER_ONLY, replaceFile } from '../../certs/files.js'
import { at, codeOf, VouchlineError } from '../../protocol/errors.js'
import type { Environment } from '../runtime/environment.js'
import { BufferedStore } from '../store/buffered-store.js'
import type { Engine } from '../store/engine.js'
import { openLevel } from '../store/level-database.js'
import { LevelEngine } from '../store/level-engine.js'
import { positionOf } from '../store/postgres/copy.js'
import { parseStoreUrl, placeOf } from '../store/postgres/url.js'
import type { Store } from '../store/store.js'
import { FILES, NodeFolder } from './folder.js'
import { refuseOtherOwner } from './ownership.js'
import type { Settings } from './settings.js'

export interface Moved {
  /** Without the user and password. */
  database: string
  /** False where the node had moved there before. */
  moved: boolean
  records: number
}

/** The store that the settings name, or else the one that the folder used last. */
export async function openStore(
  folder: NodeFolder,
  { store, domain }: Pick<Settings, 'store' | 'domain'>,
  log: Environment['log'],
  isServing: boolean,
): Promise<Store> {
  const known = await knownUrl(folder, store)
  const url = store ?? known
  const level = await openEngine(
    folder,
    (err) => log.error({ err }, 'the store cannot be written'),
    () => log.info('the store can be written again'),
  )
  if (url !== undefined) {
    const { openPostgresStore } = await import('../store/postgres/open.js')
    const remember = (): Promise<void> => rememberUrl(folder, url)
    return openPostgresStore(level, {
      url,
      domain,
      log,
      remember,
      isServing,
      isKnown: url === known,
    })
  }
  if (!positionOf(level)) {
    return new BufferedStore(level, (err) => log.error({ err }, 'a change was not taken in'))
  }
  await level.close()
  throw new VouchlineError(
    'invalid-settings',
    `${folder.path('store')} is a copy of a PostgreSQL database, and ${FILES.storeUrl} is ` +
      'missing; name the database with "serve --store" or the setting "store"',
  )
}

/** Moves a stopped node's data to an empty PostgreSQL database, all of it or none. */
export async function moveStore(dir: string, given: string | undefined): Promise<Moved> {
  const folder = new NodeFolder(dir)
  const { store, domain } = await folder.settings()
  const url = given === undefined ? store : parseStoreUrl(given)
  if (url === undefined) {
    const why = 'name the database: as an argument, in VOUCHLINE_STORE, or in the setting "store"'
    throw new VouchlineError('invalid-input', why)
  }
  if (store !== undefined && placeOf(store) !== placeOf(url)) {
    const why = `the setting "store" names ${placeOf(store)}, which the node would use; change it`
    throw new VouchlineError('conflict', why)
  }
  await refuseOtherOwner(folder)
  const { moveToPostgres } = await import('../store/postgres/open.js')
  const level = await openEngine(folder, () => undefined).catch((error) => {
    if (codeOf(error) !== 'busy') throw error
    throw new VouchlineError('busy', `the node in ${dir} is running; stop it first`)
  })
  try {
    const remember = (): Promise<void> => rememberUrl(folder, url)
    const records = await moveToPostgres(level, { url, domain, remember })
    return { database: placeOf(url), moved: records !== undefined, records: records ?? 0 }
  } finally {
    await level.close()
  }
}

async function openEngine(
  folder: NodeFolder,
  onFault: (error: unknown) => void,
  onRecovered?: () => void,
): Promise<Engine> {
  return new LevelEngine(await openLevel(folder.path('store')), onFault, onRecovered)
}

/** A note that is spoilt matters only where nothing else names the database. */
async function knownUrl(folder: NodeFolder, given?: string): Promise<string | undefined> {
  const text = (await folder.read('storeUrl'))?.trim()
  if (!text || given !== undefined) return text
  return at(folder.path('storeUrl'), () => parseStoreUrl(text))
}

/** So that commands find the database, though only `serve` had the flag or the variable. */
async function rememberUrl(folder: NodeFolder, url: string): Promise<void> {
  if ((await knownUrl(folder, url)) === url) return
  await replaceFile(folder.path('storeUrl'), `${url}\n`, OWNER_ONLY)
}
