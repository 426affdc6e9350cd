import { readdir, stat, statfs } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { FILES, type NodeFolder } from '../setup/folder.js'
import type { Settings } from '../setup/settings.js'
import { holdsPassword } from '../store/postgres/url.js'
import { type Finding, findings } from './finding.js'

const MEGABYTE = 1024 * 1024
const FREE_BYTES = { fault: 50 * MEGABYTE, warning: 500 * MEGABYTE }
const MODES = { othersRead: 0o004, groupOrOthers: 0o077, othersWrite: 0o002 }

/** Who can read the node's secrets, or change what it does. */
export async function examinePermissions(
  folder: NodeFolder,
  settings: Settings | undefined,
): Promise<Finding[]> {
  const inspect = (path: string): Promise<{ mode: number; uid: number } | undefined> =>
    stat(path).catch(() => undefined)
  const hasKeyOfCa = await inspect(join(folder.dir, 'ca.key'))
  const messages = [
    hasKeyOfCa &&
      `${folder.dir} holds the federation's ca.key; keep the CA in a folder of its own, offline`,
  ]
  // Windows has access lists in place of these bits.
  if (process.platform === 'win32') return findings('files', 'warning', messages)

  const own = [FILES.keys, FILES.nextKeys, FILES.adminToken, FILES.store, FILES.storeUrl].map(
    (name) => join(folder.dir, name),
  )
  // A web server or a certificate robot may share these through a group.
  const shared = [settings?.http.tls?.key, settings?.shaken.signing?.key].flatMap((file) =>
    file ? [resolve(folder.dir, file)] : [],
  )
  const written = await folder.read('settings').catch(() => undefined)
  if (written?.split('\n').some(holdsPassword)) shared.push(folder.path('settings'))
  const rules = [
    { paths: own, bits: MODES.groupOrOthers, harm: 'is open to other users', cure: 'go-rwx' },
    { paths: shared, bits: MODES.othersRead, harm: 'can be read by every user', cure: 'o-rwx' },
    {
      paths: [folder.dir, folder.path('settings')],
      bits: MODES.othersWrite,
      harm: 'can be changed by every user',
      cure: 'o-w',
    },
  ]
  for (const { paths, bits, harm, cure } of rules) {
    for (const path of paths) {
      const mode = (await inspect(path))?.mode ?? 0
      if (mode & bits) messages.push(`${path} ${harm}; run: chmod ${cure} ${shellWord(path)}`)
    }
  }
  const [keys, store] = await Promise.all([folder.path('keys'), folder.path('store')].map(inspect))
  if (keys && store && keys.uid !== store.uid) {
    messages.push(
      `${FILES.keys} and ${FILES.store} belong to different users; run: chown -R USER ` +
        `${shellWord(folder.dir)}, for the user that runs the node`,
    )
  }
  return findings('files', 'warning', messages)
}

/** Data that gave way to a database's, which no erasure or backup reaches. */
export async function examineReplacedStores(folder: NodeFolder): Promise<Finding[]> {
  const names = await readdir(folder.dir).catch(() => [])
  const messages = names
    .filter((name) => name.startsWith(`${FILES.store}-replaced-`))
    .map(
      (name) =>
        `${join(folder.dir, name)} holds what this node had before it joined a database with ` +
        'other data; carry over what you need (docs/postgresql.md), and delete it',
    )
  return findings('store', 'warning', messages)
}

export async function examineDisk(folder: NodeFolder): Promise<Finding[]> {
  const disk = await statfs(folder.dir).catch(() => undefined)
  // Some network file systems report no size at all.
  const freeBytes = disk?.blocks ? disk.bavail * disk.bsize : Number.POSITIVE_INFINITY
  return findings('store', freeBytes < FREE_BYTES.fault ? 'fault' : 'warning', [
    freeBytes < FREE_BYTES.warning &&
      `the disk of ${folder.dir} has ${Math.floor(freeBytes / MEGABYTE)} MB free; make room, or lower calls.keepDays`,
  ])
}

function shellWord(path: string): string {
  return /^[\w./][\w./+-]*$/.test(path) ? path : `'${resolve(path).replaceAll("'", "'\\''")}'`
}
