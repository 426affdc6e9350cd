import { existsSync } from 'node:fs'
import { lstat, mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { OWNER_ONLY, OWNER_ONLY_FOLDER, replaceFile, syncFolder } from '../../../certs/files.js'
import { codeOf, located, VouchlineError } from '../../../protocol/errors.js'
import { FILES, NodeFolder } from '../../setup/folder.js'
import { refuseOtherOwner } from '../../setup/ownership.js'
import { readYaml } from '../../setup/yaml.js'
import { ROOTS_FOLDER } from '../../shaken/roots.js'
import { createLevelStore, isInUse } from '../../store/level-database.js'
import { OWN_FILES } from './files.js'
import { type Contents, type Manifest, readBackup } from './format.js'

const OFF_DATABASE =
  'the old node used PostgreSQL, which is left as it is; the restored one keeps its data in its ' +
  'folder until "vouchline store move" takes it to an empty database'

export interface RestoreOptions {
  dir: string
  file: string
  /** Replace a stopped node that is in the folder. */
  force?: boolean | undefined
  /** Only check the backup and the folder. */
  dryRun?: boolean | undefined
}

export interface Restored extends Contents {
  /** The folder that holds what was there before. */
  replaced?: string | undefined
}

/** Makes a node's folder from a backup. Nothing is written until all of the backup has been read. */
export async function restoreBackup(options: RestoreOptions): Promise<Restored> {
  const { dir, file } = options
  if (!(await stat(file)).isFile()) {
    throw new VouchlineError('invalid-input', `${file} is not a plain file; pass the backup itself`)
  }
  const contents = await readBackup(file).catch((error) => Promise.reject(located(file, error)))
  await namesInTheWay(options, contents)
  if (options.dryRun) return contents

  await mkdir(dir, { recursive: true, mode: OWNER_ONLY_FOLDER })
  const draft = new NodeFolder(await mkdtemp(join(dir, '.restoring-')))
  try {
    const restored = await extract(file, draft)
    if (existsSync(new NodeFolder(dir).path('storeUrl'))) restored.warnings.push(OFF_DATABASE)
    const replaced = await setAside(dir, await namesInTheWay(options, restored))
    // The settings go last: without them, half a node cannot be started.
    const names = (await readdir(draft.dir)).filter((name) => name !== FILES.settings)
    for (const name of [...names, FILES.settings]) {
      await rename(join(draft.dir, name), join(dir, name))
    }
    await syncFolder(dir)
    return { ...restored, replaced }
  } finally {
    await rm(draft.dir, { recursive: true, force: true })
  }
}

/** What would have to make room. Throws unless that is nothing, or was asked for. */
async function namesInTheWay(
  { dir, force }: RestoreOptions,
  { files }: Contents,
): Promise<string[]> {
  if (existsSync(join(dir, 'ca.key'))) {
    const cure = 'choose another --dir, since a node and a CA each need a folder of their own'
    throw new VouchlineError('conflict', `${dir} holds a CA (ca.key); ${cure}`)
  }
  const folder = new NodeFolder(dir)
  const tops = files.map((name) => name.replace(/\/.*/, ''))
  const present: string[] = []
  const state = [FILES.store, FILES.storeUrl, FILES.endpoints]
  for (const name of new Set([...OWN_FILES, ...state, ROOTS_FOLDER, ...tops])) {
    try {
      await lstat(join(dir, name))
      present.push(name)
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error
    }
  }
  if (present.length === 0) return []
  if (!force) {
    throw new VouchlineError(
      'conflict',
      `${dir} already holds ${present.slice(0, 3).join(', ')}; choose another --dir, or pass ` +
        '--force to set the old node aside',
    )
  }
  await refuseOtherOwner(folder)
  if (present.includes(FILES.store) && (await isInUse(folder.path('store')))) {
    throw new VouchlineError('busy', `the node in ${dir} is running; stop it first`)
  }
  return present
}

async function extract(file: string, draft: NodeFolder): Promise<Contents> {
  const contents = await createLevelStore(draft.path('store'), (rows) =>
    readBackup(file, {
      rows,
      async file(name, bytes) {
        const path = join(draft.dir, name)
        await mkdir(dirname(path), { recursive: true, mode: OWNER_ONLY_FOLDER })
        await replaceFile(path, bytes, OWNER_ONLY)
      },
    }),
  )
  const moved = await repoint(draft, contents)
  const byHand = contents.moved
    .filter((each) => !moved.includes(each))
    .map(
      ({ setting, from, to }) => `${from} is restored as ${to}; point ${setting.join('.')} there`,
    )
  return { ...contents, moved, warnings: [...contents.warnings, ...byHand] }
}

/**
 * Points settings at the restored copies of their files, and keeps the file's comments. Gives those
 * that it could: others came from the environment.
 */
export async function repoint(
  draft: NodeFolder,
  manifest: Pick<Manifest, 'moved'>,
): Promise<Manifest['moved']> {
  const document = readYaml((await draft.read('settings')) ?? '')
  const moved = manifest.moved.filter(({ setting }) => document.hasIn(setting))
  if (moved.length === 0 || document.errors.length > 0) return []
  for (const { setting, to } of moved) document.setIn(setting, to)
  await replaceFile(draft.path('settings'), document.toString({ lineWidth: 0 }), OWNER_ONLY)
  return moved
}

async function setAside(dir: string, names: string[]): Promise<string | undefined> {
  if (names.length === 0) return undefined
  const aside = await mkdtemp(join(dir, 'replaced-'))
  for (const name of names) await rename(join(dir, name), join(aside, name))
  return aside
}
