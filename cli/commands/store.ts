import type { Command } from 'commander'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand } from '../input.js'
import { print } from '../output.js'

export function store(program: Command): void {
  const group = program.command('store').description("where the node's data is kept")
  folderCommand(group, 'move', "move a stopped node's data to an empty PostgreSQL database")
    .argument('[url]', 'postgres://user:password@host/database; by default, the setting "store"')
    .action(async (url: string | undefined, options: CommonOptions) => {
      const { moveStore } = await import('../../node/setup/open-store.js')
      print(options, await moveStore(options.dir, url), ({ database, moved, records }) => [
        moved
          ? `Moved ${counted(records, 'record')} to ${database}.`
          : `This node has already moved to ${database}.`,
        `"vouchline serve --dir ${options.dir}" and every command use it from now on.`,
      ])
    })
}
