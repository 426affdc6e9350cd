import { type Command, Option } from 'commander'
import { MOST_RECORDING_BYTES } from '../../node/policy/recordings.js'
import type { ReportReceipt } from '../../node/reputation/opinions.js'
import { type CommonOptions, folderCommand, path, withFile, withNode } from '../input.js'
import { print } from '../output.js'

interface Options extends CommonOptions {
  wanted?: boolean
  withdraw?: boolean
  recording?: string
}

function send(id: string, options: Options, audio?: Buffer): Promise<void> {
  return withNode(options.dir, async (node) => {
    const request = (): Promise<ReportReceipt> => {
      if (options.withdraw) return node.request('DELETE', path`/v1/reports/${id}`)
      if (!audio)
        return node.request('POST', '/v1/reports', { body: { id, spam: !options.wanted } })
      const upload = { body: audio, type: 'application/octet-stream' }
      return node.request('PUT', path`/v1/reports/${id}/recording`, upload)
    }
    const receipt = await request()
    const later =
      receipt.shared && receipt.counted && !node.endpoints ? ' (once the node starts)' : ''
    print(options, receipt, () => [receipt.detail + later])
  })
}

export function report(program: Command): void {
  folderCommand(program, 'report', "report a screened call as spam, in its callee's name")
    .argument('<id>', 'the id of its verdict, which "calls" shows')
    .addOption(new Option('--wanted', 'say instead that it was wanted').conflicts('withdraw'))
    .option('--withdraw', "take back the callee's report on this caller")
    .addOption(
      new Option(
        '--recording <file>',
        'audio of the call, for an administrator to review',
      ).conflicts(['wanted', 'withdraw']),
    )
    .action(async (id: string, options: Options) => {
      const { recording } = options
      if (recording === undefined) return send(id, options)
      return send(
        id,
        options,
        await withFile(recording, MOST_RECORDING_BYTES, async (audio) => audio),
      )
    })
}
