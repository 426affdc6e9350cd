import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import type { Contents } from '../../node/care/backup/format.js'
import { VouchlineError } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { print, warn } from '../output.js'

export function describeContents({ files, records }: Contents): string {
  return `${counted(files.length, 'file')} and ${counted(records, 'record')}`
}

export function backup(program: Command): void {
  folderCommand(program, 'backup', 'save all of a node, running or stopped, to one file')
    .argument('<file>', 'the .tar.gz to write, or - for standard output')
    .option('--force', 'replace a file that is no backup of this domain')
    .action((file: string, options: CommonOptions & { force?: boolean }) =>
      withNode(options.dir, async (node) => {
        if (file === '-') {
          if (process.stdout.isTTY || options.json) {
            throw new VouchlineError(
              'invalid-input',
              'name a file, or pipe the backup without --json',
            )
          }
          return pipeline(await node.download('/v1/backup'), process.stdout)
        }
        const { saveBackup } = await import('../../node/care/backup/save.js')
        const contents = await saveBackup(file, () => node.download('/v1/backup'), options)
        print(options, { path: file, ...contents }, () => [
          `Wrote ${file}: ${describeContents(contents)} of ${contents.domain}`,
          "It holds the node's keys and its subscribers' data. Keep it as safe as the node.",
        ])
        warn(...contents.warnings)
      }),
    )
}
