import type { Command } from 'commander'
import type { ReloadResult } from '../../node/setup/reload.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { print } from '../output.js'

export function reload(program: Command): void {
  folderCommand(
    program,
    'reload',
    'have the node read its settings and certificates again; on a stopped node, only check them',
  ).action((options: CommonOptions) =>
    withNode(options.dir, async (node) => {
      const running = node.endpoints !== undefined
      const result = await node.request<ReloadResult>('POST', '/v1/reload')
      print(options, { ...result, running }, ({ applied, needsRestart }) => {
        if (!running)
          return ['The settings are good. The node is stopped, and will start with them.']
        const waiting =
          needsRestart.length > 0 ? [`Needs a restart: ${needsRestart.join(', ')}`] : []
        const done =
          applied.length > 0
            ? `Now in force: ${applied.join(', ')}`
            : 'Certificates and prompts were read again; the settings in force are the same.'
        return [`Reloaded. ${done}`, ...waiting]
      })
    }),
  )
}
