import type { Command } from 'commander'
import type { RestoreOptions } from '../../node/care/backup/restore.js'
import { type CommonOptions, folderCommand } from '../input.js'
import { print, warn } from '../output.js'
import { describeContents } from './backup.js'

export function restore(program: Command): void {
  folderCommand(program, 'restore', 'make a node from a backup', "the new node's")
    .argument('<file>', 'what "vouchline backup" wrote')
    .option('--force', 'replace a stopped node in the folder; its files are set aside there')
    .option('--dry-run', 'only check the backup and the folder')
    .action(async (file: string, options: CommonOptions & Omit<RestoreOptions, 'file'>) => {
      const { restoreBackup } = await import('../../node/care/backup/restore.js')
      const done = await restoreBackup({ ...options, file })
      const what = `${done.domain} as of ${done.createdAt}, ${describeContents(done)}`
      print(options, done, ({ moved, replaced }) =>
        options.dryRun
          ? [`The backup is sound: ${what}`]
          : [
              `Restored ${what}`,
              ...moved.map(
                ({ setting, from, to }) => `${setting.join('.')} is now ${to}, a copy of ${from}`,
              ),
              ...(replaced
                ? [`The old node is in ${replaced}; delete that when all is well.`]
                : []),
              `Start it with "vouchline serve --dir ${options.dir}", and never beside the original.`,
            ],
      )
      warn(...done.warnings)
    })
}
