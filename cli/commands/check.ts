import type { Command } from 'commander'
import type { Verdict } from '../../protocol/verdict.js'
import { addHeader, describeVerdict, type Headers } from '../described-call.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { print } from '../output.js'

interface Options extends CommonOptions {
  from: string
  to: string
  source?: string
  method?: string
  header?: Headers
  outbound?: boolean
}

export function check(program: Command): void {
  folderCommand(program, 'check', 'explain what a call would get, and record nothing')
    .requiredOption('--from <address>', 'the caller')
    .requiredOption('--to <address>', 'the callee')
    .option('--source <address>', 'the trunk that the call comes from')
    .option('--method <method>', 'INVITE (the default), MESSAGE or SUBSCRIBE')
    .option('--header <line>', 'a SIP header of the call; repeat for more', addHeader)
    .option('--outbound', "as a subscriber's outbound call")
    .action((options: Options) =>
      withNode(options.dir, async (node) => {
        const { from, to, source, method, header: headers } = options
        const verdict = await node.request<Verdict>('POST', '/v1/check', {
          query: { direction: options.outbound ? 'outbound' : 'inbound' },
          body: { from, to, source, method, headers },
        })
        print(options, verdict, describeVerdict)
      }),
    )
}
