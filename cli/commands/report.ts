import { type Command, Option } from 'commander'
import type { ReportReceipt } from '../../node/reputation/opinions.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print } from '../output.js'

export function report(program: Command): void {
  folderCommand(program, 'report', "report a screened call as spam, in its callee's name")
    .argument('<id>', 'the id of its verdict, which "calls" shows')
    .addOption(new Option('--wanted', 'say instead that it was wanted').conflicts('withdraw'))
    .option('--withdraw', "take back the callee's report on this caller")
    .action((id: string, options: CommonOptions & { wanted?: boolean; withdraw?: boolean }) =>
      withNode(options.dir, async (node) => {
        const receipt = await (options.withdraw
          ? node.request<ReportReceipt>('DELETE', path`/v1/reports/${id}`)
          : node.request<ReportReceipt>('POST', '/v1/reports', {
              body: { id, spam: !options.wanted },
            }))
        const later =
          receipt.shared && receipt.counted && !node.endpoints ? ' (once the node starts)' : ''
        print(options, receipt, () => [receipt.detail + later])
      }),
    )
}
