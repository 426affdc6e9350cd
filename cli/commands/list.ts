import { once } from 'node:events'
import { type Command, Option } from 'commander'
import type { NodeClient } from '../../node/client.js'
import type { AddedEntry, ListPage, RemovedEntry } from '../../node/http/routes/lists.js'
import {
  allPages,
  EXPORT_FORMATS,
  type ExportOptions,
  exportList,
} from '../../node/subscribers/exporters/export-list.js'
import { IMPORT_FORMATS } from '../../node/subscribers/importers/contract.js'
import { LIST_NAMES } from '../../node/subscribers/lists.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print, warn } from '../output.js'
import {
  type ImportOptions,
  importFile,
  type OwnerOptions,
  showImports,
  undoImport,
} from './list-import.js'

interface Options extends CommonOptions {
  owner: string
  list: string
}

export function list(program: Command): void {
  const group = program.command('list').description('edit allow, delay and block lists')
  const command = (name: string, description: string, needsList = true): Command =>
    folderCommand(group, name, description)
      .option('--owner <owner>', 'a subscriber, or "domain" for everyone', 'domain')
      .addOption(
        new Option('--list <list>', 'which list')
          .choices(LIST_NAMES)
          .makeOptionMandatory(needsList),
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

  command('import', 'add the entries of a plain list, CSV, vCard or Fritz!Box file')
    .argument('<file>', 'the file, or - for standard input')
    .option('--name <name>', "to undo or refresh it by (default: the file's name)")
    .option('--refresh', 'also remove what earlier files of this name had and this one lacks')
    .option('--dry-run', 'show what would happen, and change nothing')
    .addOption(
      new Option('--format <format>', 'default: what the content shows').choices(IMPORT_FORMATS),
    )
    .option('--country <code>', "whose national number forms the file has (default: the node's)")
    .option('--encoding <name>', 'of a file that is not Unicode (default: windows-1252)')
    .option('--strict', 'import nothing if any line is bad')
    .action((file: string, options: ImportOptions) =>
      withNode(options.dir, (node) => importFile(node, file, options)),
    )

  command('imports', 'show the imports by name', false).action((options: OwnerOptions) =>
    withNode(options.dir, (node) => showImports(node, options)),
  )

  command('undo', 'take back what an import brought', false)
    .argument('<name>', 'as "list imports" shows it')
    .action((name: string, options: OwnerOptions) =>
      withNode(options.dir, (node) => undoImport(node, name, options)),
    )

  command('export', 'print a list, one entry a line, or as CSV or vCard')
    .addOption(
      new Option('--format <format>', 'what to write')
        .choices(EXPORT_FORMATS)
        .default('text')
        .conflicts('json'),
    )
    .option('--details', 'with notes and expiry, in a form that "import" reads back')
    .action((options: Options & ExportOptions) =>
      withNode(options.dir, (node) => printList(node, options)),
    )
}

function listPath({ owner, list: name }: Options): string {
  return path`/v1/lists/${owner}/${name}`
}

function entryPath(options: Options, entry: string): string {
  return listPath(options) + path`/${entry}`
}

async function printList(node: NodeClient, options: Options & ExportOptions): Promise<void> {
  let page: ListPage | undefined
  const readPage = async (after: string | undefined): Promise<ListPage> => {
    page = await node.request<ListPage>('GET', listPath(options), { query: { after } })
    return page
  }
  if (options.json) {
    const pages: ListPage['entries'][] = []
    for await (const entries of allPages(readPage)) pages.push(entries)
    print(options, { ...page, entries: pages.flat() }, () => [])
    return
  }
  for await (const text of exportList(readPage, options)) {
    // A file must have the notes as they are, but a terminal must not be steered by them.
    if (process.stdout.isTTY) print({}, text, () => text.split(/\r?\n/).slice(0, -1))
    else if (!process.stdout.write(text)) await once(process.stdout, 'drain')
  }
}
