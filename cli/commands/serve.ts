import { once } from 'node:events'
import { type Command, Option } from 'commander'
import type { NodeOptions } from '../../node/serve.js'
import { LOG_LEVELS } from '../../node/setup/settings.js'
import { isoTime } from '../../protocol/time.js'
import { folderCommand } from '../input.js'
import { explainFailure, fields, print } from '../output.js'

export function serve(program: Command): void {
  folderCommand(program, 'serve', 'run the node until SIGINT or SIGTERM; port 0 picks a free port')
    .option('--http <host:port>', 'the HTTP API')
    .option('--sip <host:port>', 'SIP for inbound calls')
    .option('--sip-outbound <host:port>', "SIP for subscribers' outbound calls")
    .option('--p2p <host:port>', 'the overlay')
    .addOption(
      new Option('--log-level <level>', 'of the JSON log on standard error').choices(LOG_LEVELS),
    )
    .action(async (options: NodeOptions & { json?: boolean }) => {
      const signalled = Promise.race(['SIGINT', 'SIGTERM'].map((name) => once(process, name)))
      // A promise that some library leaves dangling must not take the screener off the call path.
      process.on('unhandledRejection', (error) => {
        const entry = {
          level: 50,
          time: isoTime(Date.now()),
          msg: 'unhandled rejection',
          err: explainFailure(error),
        }
        process.stderr.write(`${JSON.stringify(entry)}\n`)
      })
      const { startNode } = await import('../../node/embedded.js')
      const node = await startNode(options)
      print(options, node.endpoints, ({ http, sip, sipOutbound, p2p }) => [
        `Vouchline is screening calls for ${node.domain}`,
        ...fields([
          ['HTTP', http],
          ['SIP inbound', sip],
          ['SIP outbound', sipOutbound],
          ['overlay', p2p],
        ]),
      ])
      await signalled
      await node.stop()
    })
}
