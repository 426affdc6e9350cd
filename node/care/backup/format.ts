import { z } from 'zod'
import { quote, VouchlineError } from '../../../protocol/errors.js'
import { FILES } from '../../setup/folder.js'
import { type Row, STORE_FORMAT } from '../../store/store.js'
import { damaged, foreign, unpack } from './archive.js'

/**
 * A backup holds, in this order: the manifest, `files/…` as they go into the node's folder, and
 * `store/N.jsonl` with one `[table, key, value]` a line, which any kind of store can take in.
 */
export const BACKUP_FORMAT = 1
export const MANIFEST = 'vouchline-backup.json'
export const FILES_PREFIX = 'files/'
export const STORE_PREFIX = 'store/'

const versions = z.object({ format: z.int().min(1), storeFormat: z.int().min(1).optional() })
const manifestSchema = versions.extend({
  domain: z.string(),
  createdAt: z.string(),
  /** The same in all backups of one store, and of those restored from it. */
  storeId: z.string().optional(),
  /** Settings whose files lie elsewhere in a restored folder than they say. */
  moved: z
    .array(
      z.object({ setting: z.array(z.string()).min(1).max(8), from: z.string(), to: z.string() }),
    )
    .max(1000),
  warnings: z.array(z.string()).max(10_000),
})
export type Manifest = z.infer<typeof manifestSchema>

export interface Contents extends Manifest {
  files: string[]
  records: number
}

export interface Sink {
  file(name: string, bytes: Buffer): Promise<void>
  rows(rows: Row[]): Promise<void>
}

/** Reads a backup through, and throws unless all of it is sound. */
export async function readBackup(path: string, sink?: Sink): Promise<Contents> {
  let manifest: Manifest | undefined
  const files = new Set<string>()
  let records = 0
  for await (const { name, bytes } of unpack(path)) {
    const file = name.slice(FILES_PREFIX.length)
    if (!manifest) manifest = readManifest(name, bytes)
    else if (name.startsWith(STORE_PREFIX)) {
      const rows = readRows(bytes)
      records += rows.length
      await sink?.rows(rows)
    } else if (name.startsWith(FILES_PREFIX) && isRestorable(file) && !files.has(file)) {
      files.add(file)
      await sink?.file(file, bytes)
    } else throw damaged(`it holds ${quote(name)}, which has no place in a node's folder`)
  }
  if (!manifest) throw foreign()
  const lacking = [FILES.settings, FILES.keys, FILES.adminToken].find((name) => !files.has(name))
  if (lacking) throw damaged(`it lacks ${lacking}`)
  return { ...manifest, files: [...files], records }
}

/** A file's manifest, whatever follows it. Undefined if it is no backup. */
export async function manifestOf(path: string): Promise<Manifest | undefined> {
  try {
    for await (const { name, bytes } of unpack(path)) return readManifest(name, bytes)
  } catch (error) {
    if (!(error instanceof VouchlineError)) throw error
  }
  return undefined
}

/** A path that stays inside the folder, and clear of what a running node makes there. */
export function isRestorable(name: string): boolean {
  const parts = name.split('/')
  const isPlain = parts.every((part) => !/^\.{0,2}$|[\\\p{Cc}]/u.test(part))
  return isPlain && parts[0] !== FILES.store && parts[0] !== FILES.endpoints
}

export function rowLine([table, key, json]: Row): string {
  return `[${JSON.stringify(table)},${JSON.stringify(key)},${json}]\n`
}

function readManifest(name: string, bytes: Buffer): Manifest {
  if (name !== MANIFEST) throw foreign()
  const content = parseJson(bytes.toString())
  // First, since a later format may change everything else.
  const { format = 1, storeFormat = 1 } = versions.safeParse(content).data ?? {}
  if (format > BACKUP_FORMAT || storeFormat > STORE_FORMAT) {
    throw new VouchlineError(
      'unsupported-version',
      `a newer Vouchline wrote this backup (format ${format}, store format ${storeFormat}); ` +
        'upgrade to restore it',
    )
  }
  const { data } = manifestSchema.safeParse(content)
  if (data?.moved.every(({ to }) => isRestorable(to))) return data
  throw damaged('its manifest cannot be read')
}

function readRows(bytes: Buffer): Row[] {
  const lines = bytes.toString().split('\n').filter(Boolean)
  return lines.map((line) => {
    const row = parseJson(line)
    const [table, key, value] = Array.isArray(row) ? row : []
    const isSound = typeof table === 'string' && /^[^!]+$/.test(table) && typeof key === 'string'
    const json = isSound && toJson(value)
    if (json) return [table, key, json]
    throw damaged('a record cannot be read')
  })
}

/** JSON that is nested thousands deep can be read, but not written again. */
function toJson(value: unknown): string | undefined {
  try {
    return JSON.stringify(value)
  } catch {
    return undefined
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
