import type { Command } from 'commander'
import type { Erasure, PersonExport } from '../../node/care/people.js'
import { VouchlineError } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { indent, print } from '../output.js'

interface EraseOptions extends CommonOptions {
  yes?: boolean
  keepBlocks?: boolean
}

export function person(program: Command): void {
  const group = program.command('person').description("export or erase one person's data")

  folderCommand(group, 'export', 'print what the node holds about a subscriber or caller, as JSON')
    .argument('<address>', 'a number or user@domain')
    .action((address: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<PersonExport>('GET', path`/v1/people/${address}`)
        print(options, found, () => readable(found).split('\n'))
      }),
    )

  folderCommand(group, 'erase', "erase a person's data, and their address from everyone's lists")
    .argument('<address>', 'a number or user@domain')
    .option('--keep-blocks', "leave the address on others' block and delay lists")
    .option('--yes', 'confirm it; an erasure cannot be undone')
    .action((address: string, options: EraseOptions) => {
      if (!options.yes) {
        throw new VouchlineError(
          'invalid-input',
          'an erasure cannot be undone; see what it takes with "person export", then add --yes',
        )
      }
      return withNode(options.dir, async (node) => {
        const query = { keepBlocks: options.keepBlocks }
        const done = await node.request<Erasure>('DELETE', path`/v1/people/${address}`, { query })
        print(options, done, ({ erased, kept }) => [
          `Erased ${counted(erased, 'record')} of ${done.address}`,
          ...(kept.length > 0
            ? ['What stays:', ...indent(kept)]
            : ['The store no longer names it.']),
          'Backups, and what other members hold, are not changed.',
        ])
      })
    })
}

/** Marks that could steer a terminal are escaped, so that the export still holds them. */
function readable(found: PersonExport): string {
  return JSON.stringify(found, null, 2).replace(/[\u007f-\u009f\p{Cf}]/gu, (mark) =>
    mark
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  )
}
