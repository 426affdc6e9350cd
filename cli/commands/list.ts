import { type Command, Option } from 'commander'
import type { NodeClient } from '../../node/client.js'
import type { AddedEntry, ListPage, RemovedEntry } from '../../node/http/routes/lists.js'
import { IMPORT_LIMITS, type ImportSummary } from '../../node/subscribers/importers/import-list.js'
import { formatListLine } from '../../node/subscribers/importers/plain-list.js'
import { LIST_NAMES } from '../../node/subscribers/lists.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, path, withFile, withNode } from '../input.js'
import { print, warn } from '../output.js'

interface Options extends CommonOptions {
  owner: string
  list: string
}

const SKIPPED_SHOWN = 50

export function list(program: Command): void {
  const group = program.command('list').description('edit allow and block lists')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description)
      .option('--owner <owner>', 'a subscriber, or "domain" for everyone', 'domain')
      .addOption(
        new Option('--list <list>', 'which list').choices(LIST_NAMES).makeOptionMandatory(),
      )
  const entryHelp = 'an address, a prefix such as "+1900*", "*@spam.example", or a CIDR'

  command('add', 'add an entry, or replace its note and expiry')
    .argument('<entry>', entryHelp)
    .option('--note <text>', 'why; verdicts show it')
    .option('--expires <when>', 'a span such as 12h or 30d, or an ISO 8601 time')
    .action((entry: string, options: Options & { note?: string; expires?: string }) =>
      withNode(options.dir, async (node) => {
        const body = { note: options.note, expiresAt: options.expires }
        const added = await node.request<AddedEntry>('PUT', entryPath(options, entry), { body })
        const until = added.expiresAt ? ` until ${added.expiresAt}` : ''
        print(options, added, () => [
          `${added.entry} is on the ${added.list} list of ${added.owner}${until}`,
        ])
        warn(added.warning)
      }),
    )

  command('remove', 'remove an entry')
    .argument('<entry>', entryHelp)
    .action((entry: string, options: Options) =>
      withNode(options.dir, async (node) => {
        const gone = await node.request<RemovedEntry>('DELETE', entryPath(options, entry))
        print(options, gone, () => [`${gone.entry} is off the ${gone.list} list of ${gone.owner}`])
      }),
    )

  command('import', 'add the entries of a text file, one a line')
    .argument('<file>', 'the file, or - for standard input')
    .option('--country <code>', "whose national number forms the file has (default: the node's)")
    .option('--encoding <name>', 'of a file that is not Unicode (default: windows-1252)')
    .option('--strict', 'import nothing if any line is bad')
    .action((file: string, options: ImportOptions) =>
      withNode(options.dir, (node) => importFile(node, file, options)),
    )

  command('export', 'print a list, one entry a line')
    .option('--details', 'with notes and expiry, in a form that "import" reads back')
    .action((options: Options & { details?: boolean }) =>
      withNode(options.dir, (node) => exportList(node, options)),
    )
}

function listPath({ owner, list: name }: Options): string {
  return path`/v1/lists/${owner}/${name}`
}

function entryPath(options: Options, entry: string): string {
  return listPath(options) + path`/${entry}`
}

interface ImportOptions extends Options {
  country?: string
  encoding?: string
  strict?: boolean
}

async function importFile(node: NodeClient, file: string, options: ImportOptions): Promise<void> {
  const { country, encoding, strict } = options
  const summary = await withFile(file, IMPORT_LIMITS.bytes, (body) =>
    node.request<ImportSummary>('POST', listPath(options), {
      query: { country, encoding, strict },
      body,
      type: 'text/plain',
    }),
  )
  const { imported, duplicates, skipped, warnings = [] } = summary
  print(options, summary, () => [
    `${imported} imported, ${counted(duplicates, 'duplicate')}, ${skipped.length} skipped`,
    ...skipped.slice(0, SKIPPED_SHOWN).map(({ line, reason }) => `${file} line ${line}: ${reason}`),
    ...(skipped.length > SKIPPED_SHOWN
      ? [`and ${skipped.length - SKIPPED_SHOWN} more; --json lists all`]
      : []),
  ])
  warn(...warnings)
  if (skipped.length > 0 && imported + duplicates === 0) {
    warn(`${file} holds no entry that could be read`)
    process.exitCode = 1
  }
}

async function exportList(
  node: NodeClient,
  options: Options & { details?: boolean },
): Promise<void> {
  const pages: ListPage[] = []
  let after: string | undefined
  do {
    const page = await node.request<ListPage>('GET', listPath(options), { query: { after } })
    if (options.json) pages.push(page)
    else
      print({}, page.entries, (entries) =>
        entries.map((each) => (options.details ? formatListLine(each) : each.entry)),
      )
    after = page.next
  } while (after !== undefined)
  if (options.json)
    print(options, { ...pages.at(-1), entries: pages.flatMap(({ entries }) => entries) }, () => [])
}
