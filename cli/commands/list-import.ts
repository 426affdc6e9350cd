import { basename } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { NodeClient } from '../../node/client.js'
import {
  IMPORT_LIMITS,
  type ImportOverview,
  type ImportSummary,
  type UndoneImport,
} from '../../node/subscribers/importers/contract.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, path, withFile } from '../input.js'
import { print, table, warn } from '../output.js'

export interface OwnerOptions extends CommonOptions {
  owner: string
  list?: string
}

export interface ImportOptions extends OwnerOptions {
  list: string
  name?: string
  format?: string
  country?: string
  encoding?: string
  strict?: boolean
  dryRun?: boolean
  refresh?: boolean
}

const SKIPPED_SHOWN = 50
const PROGRESS_MS = 200

export async function importFile(
  node: NodeClient,
  file: string,
  options: ImportOptions,
): Promise<void> {
  const { owner, list, format, country, encoding, strict, dryRun, refresh } = options
  const name = options.name ?? nameOf(file)
  const summary = await withFile(file, IMPORT_LIMITS.bytes, (body) => {
    const work = node.request<ImportSummary>('POST', path`/v1/lists/${owner}/${list}`, {
      query: { name, format, country, encoding, strict, dryRun, refresh },
      body,
      type: 'text/plain',
    })
    return process.stderr.isTTY ? withProgress(work, () => progressOf(node, owner, name)) : work
  })
  const { imported, duplicates, skipped, warnings = [] } = summary
  print(options, summary, () => [
    headline(summary),
    ...skipped.slice(0, SKIPPED_SHOWN).map(({ line, reason }) => `${file} line ${line}: ${reason}`),
    ...(skipped.length > SKIPPED_SHOWN
      ? [`and ${skipped.length - SKIPPED_SHOWN} more; --json lists all`]
      : []),
  ])
  warn(...warnings)
  if (imported + duplicates > 0) return
  warn(`${file} holds no entry that could be read`)
  // An address book was understood even if no number in it is of use; other files were not.
  const isUnderstood = skipped.length === 0 || (summary.format ?? 'csv') !== 'csv'
  if (!isUnderstood) process.exitCode = 1
}

export async function showImports(node: NodeClient, options: OwnerOptions): Promise<void> {
  const all = await node.request<ImportOverview>('GET', path`/v1/imports/${options.owner}`)
  const imports = all.imports.filter(({ list }) => list === (options.list ?? list))
  const rows = imports.map(({ name, list, format, entries, importedAt, isComplete }) => {
    return [name, list, format, entries, importedAt, isComplete ? '' : 'unfinished']
  })
  print(options, { ...all, imports }, () =>
    rows.length > 0
      ? table([['NAME', 'LIST', 'FORMAT', 'ENTRIES', 'IMPORTED', ''], ...rows])
      : [`${all.owner} has no imports`],
  )
}

export async function undoImport(
  node: NodeClient,
  name: string,
  options: OwnerOptions,
): Promise<void> {
  const undone = await node.request<UndoneImport>(
    'DELETE',
    path`/v1/imports/${options.owner}/${name}`,
    { query: { list: options.list } },
  )
  print(options, undone, ({ removed, list, owner }) => [
    `${counted(removed, 'entry', 'entries')} removed from the ${list} list of ${owner}`,
  ])
}

function nameOf(file: string): string {
  const name = file === '-' ? 'stdin' : basename(file)
  return name.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').slice(-IMPORT_LIMITS.nameLength)
}

function headline({
  imported,
  duplicates,
  skipped,
  removed,
  format,
  dryRun,
}: ImportSummary): string {
  return [
    `${imported} imported, ${counted(duplicates, 'duplicate')}, ${skipped.length} skipped`,
    removed === undefined ? '' : `, ${removed} removed`,
    format ? ` (read as ${format})` : '',
    dryRun ? '; this was a dry run, and nothing was changed' : '',
  ].join('')
}

async function progressOf(node: NodeClient, owner: string, name: string): Promise<number> {
  const { running } = await node.request<ImportOverview>('GET', path`/v1/imports/${owner}`)
  return running?.name === name ? running.progress : 0
}

async function withProgress<T>(work: Promise<T>, ask: () => Promise<number>): Promise<T> {
  const ended = work.then(
    () => true,
    () => true,
  )
  const { SingleBar } = await import('cli-progress')
  const bar = new SingleBar({
    format: 'importing {bar} {percentage}%',
    stream: process.stderr,
    clearOnComplete: true,
    // Otherwise it turns wrapping off, and an interrupt would leave the terminal that way.
    linewrap: true,
  })
  bar.start(1, 0)
  let share = 0
  while (!(await Promise.race([ended, sleep(PROGRESS_MS, false, { ref: false })]))) {
    // A failure to ask shows in the import's own result.
    share = Math.max(share, await ask().catch(() => 0))
    bar.update(share)
  }
  bar.stop()
  return work
}
