import type { Command } from 'commander'
import type { RoamingView } from '../../node/http/routes/devices.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print } from '../output.js'

export function roaming(program: Command): void {
  folderCommand(
    program,
    'roaming',
    'say that a subscriber calls through other networks, so that none of their calls is denied',
  )
    .argument('<until>', 'a span such as 14d, an ISO 8601 time, or "off"')
    .requiredOption('--owner <subscriber>', 'who roams')
    .action((until: string, options: CommonOptions & { owner: string }) =>
      withNode(options.dir, async (node) => {
        const url = path`/v1/roaming/${options.owner}`
        const view = await (until === 'off'
          ? node.request<RoamingView>('DELETE', url)
          : node.request<RoamingView>('PUT', url, { body: { until } }))
        print(options, view, () => [
          `${view.subscriber} ${view.until ? `roams until ${view.until}` : 'does not roam'}`,
        ])
      }),
    )
}
