import { readdir, readFile, stat } from 'node:fs/promises'
import { basename, join, relative, resolve, sep } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { attempt, codeOf } from '../../../protocol/errors.js'
import { decodeText } from '../../../protocol/text.js'
import { FILES, type NodeFolder } from '../../setup/folder.js'
import { valueAt } from '../../setup/setting-shapes.js'
import { allSettings, type Settings } from '../../setup/settings.js'
import { readYaml } from '../../setup/yaml.js'
import { ROOTS_FOLDER } from '../../shaken/roots.js'
import { withoutStoreUrls } from '../../store/postgres/url.js'
import { MOST_ENTRY_BYTES } from './archive.js'
import { isRestorable, type Manifest } from './format.js'

/** Where a restored node finds the files that its settings named outside the folder. */
const OUTSIDE = 'outside'

export const OWN_FILES = [
  FILES.settings,
  FILES.keys,
  FILES.nextKeys,
  FILES.certificate,
  FILES.request,
  FILES.adminToken,
]

export interface Gathered extends Pick<Manifest, 'moved' | 'warnings'> {
  /** By their place in the folder. */
  files: Map<string, Buffer>
}

/** All that a node reads from files: its own, the STIR/SHAKEN roots, and what settings name. */
export async function gatherFiles(folder: NodeFolder, running: Settings): Promise<Gathered> {
  const gathered: Gathered = { files: await ownFiles(folder), moved: [], warnings: [] }
  leaveOutDatabase(gathered.files)
  const roots = join(folder.dir, ROOTS_FOLDER)
  if (await stat(roots).catch(() => undefined)) await take(roots, ROOTS_FOLDER, gathered)
  // A restored node starts from the file, which may have changed since this one read it.
  const written = await folder.settings().catch(() => {
    gathered.warnings.push(`${FILES.settings} has a fault; "vouchline reload" names it`)
    return running
  })
  for (const { path: setting, shape } of allSettings()) {
    const from = valueAt(written, setting) ?? valueAt(running, setting)
    if (shape.is !== 'value' || shape.kind !== 'path' || typeof from !== 'string') continue
    const source = resolve(folder.dir, from)
    const inside = relative(folder.dir, source).split(sep).join('/')
    const to = isRestorable(inside) ? inside : `${OUTSIDE}/${setting.join('.')}/${basename(source)}`
    const isTaken = await take(source, to, gathered)
    if (isTaken && resolve(sep, 'new', from) !== resolve(sep, 'new', to)) {
      gathered.moved.push({ setting, from, to })
    }
  }
  return gathered
}

/** Its URL may hold a password, and a restored node must run on the backup's data, not on its. */
function leaveOutDatabase(files: Gathered['files']): void {
  const bytes = files.get(FILES.settings)
  const text = bytes && (attempt(() => decodeText(bytes).text) ?? bytes.toString('latin1'))
  if (!text) return
  const document = readYaml(text)
  const isSet = document.errors.length === 0 && document.has('store') && document.delete('store')
  const cleared = withoutStoreUrls(isSet ? document.toString({ lineWidth: 0 }) : text)
  if (cleared !== text) files.set(FILES.settings, Buffer.from(cleared))
}

/** Read until two readings agree, since a `join` replaces the keys and the certificate in turn. */
async function ownFiles(folder: NodeFolder): Promise<Map<string, Buffer>> {
  let earlier: Map<string, Buffer> | undefined
  for (;;) {
    const files = new Map<string, Buffer>()
    for (const name of OWN_FILES) {
      try {
        files.set(name, await readFile(join(folder.dir, name)))
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') throw error
      }
    }
    if (isDeepStrictEqual(files, earlier)) return files
    earlier = files
  }
}

/** Takes a file, or the files directly in a folder. Links are followed, as the node follows them. */
async function take(source: string, to: string, into: Gathered, isTop = true): Promise<boolean> {
  const leave = (why: string): false => {
    into.warnings.push(`${source} is not in the backup: ${why}`)
    return false
  }
  try {
    const found = await stat(source)
    if (found.isDirectory() && isTop) {
      const before = into.files.size
      for (const name of (await readdir(source)).filter((each) => !each.startsWith('.'))) {
        await take(join(source, name), `${to}/${name}`, into, false)
      }
      return into.files.size > before
    }
    if (!found.isFile()) return leave('it is no plain file')
    if (found.size > MOST_ENTRY_BYTES) return leave(`it is over ${MOST_ENTRY_BYTES} bytes`)
    if (!isRestorable(to)) return leave('its name has a backslash or a control character')
    if (!into.files.has(to)) into.files.set(to, await readFile(source))
    return true
  } catch (error) {
    return leave(`it cannot be read (${codeOf(error)})`)
  }
}
