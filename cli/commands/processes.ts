import type { Command } from 'commander'
import type { ProcessList } from '../../node/http/routes/processes.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { print, table, warn } from '../output.js'

function describeState(process: ProcessList['processes'][number]): string {
  if (!process.running) return `silent for ${process.silentSeconds} s`
  const marks = [
    process.self && 'this one',
    process.leader && 'leads',
    !process.certified && 'uncertified',
  ]
  return ['running', ...marks.filter(Boolean)].join(', ')
}

export function processes(program: Command): void {
  folderCommand(program, 'processes', "list the processes that share this domain's store").action(
    (options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<ProcessList>('GET', '/v1/processes')
        const rows = found.processes.map((each) => [
          each.peerId,
          each.host,
          `${each.startedAt.slice(0, 19)}Z`,
          describeState(each),
        ])
        const none = found.shared
          ? 'No process is running.'
          : "This node's store is its own. To run several processes, see docs/scaling.md."
        print(options, found, () =>
          rows.length > 0 ? table([['PEER ID', 'HOST', 'STARTED', 'STATE'], ...rows]) : [none],
        )
        if (!options.json) warn(...found.warnings)
      }),
  )
}
