import type { Command } from 'commander'
import type { CallPage } from '../../node/http/routes/calls.js'
import { type CommonOptions, folderCommand, wholeNumber, withNode } from '../input.js'
import { print, table } from '../output.js'

export function calls(program: Command): void {
  folderCommand(program, 'calls', 'list screened calls, newest first')
    .option('--from <address>', 'only from this caller')
    .option('--to <address>', 'only to this callee')
    .option('--limit <number>', 'how many, up to 1000', wholeNumber, 20)
    .action((options: CommonOptions & { from?: string; to?: string; limit: number }) =>
      withNode(options.dir, async (node) => {
        const { from, to, limit } = options
        const found: CallPage['calls'] = []
        let before: string | undefined
        do {
          const query = { from, to, before, limit: limit - found.length }
          const page = await node.request<CallPage>('GET', '/v1/calls', { query })
          found.push(...page.calls)
          before = page.next
        } while (before !== undefined && found.length < limit)
        print(options, { calls: found }, () =>
          table([
            ['ID', 'TIME', 'DIRECTION', 'CALLER', 'CALLEE', 'ACTION', 'SCORE'],
            ...found.map((call) => [
              call.id,
              `${call.time.slice(0, 19)}Z`,
              call.direction,
              call.caller,
              call.callee,
              call.action,
              call.score,
            ]),
          ]),
        )
      }),
    )
}
