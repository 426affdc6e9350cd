import { setFlagsFromString } from 'node:v8'
import { type Command, Option } from 'commander'
import { writeLogLine } from '../../node/runtime/log-line.js'
import type { NodeOptions } from '../../node/serve.js'
import { LOG_LEVELS } from '../../node/setup/settings.js'
import { isoTime } from '../../protocol/time.js'
import { folderCommand } from '../input.js'
import { explainFailure, fields, print } from '../output.js'

const HEAP_FLAGS = [
  // After an import, V8 would take every row to live long, and keep each call's for seconds.
  '--no-allocation-site-pretenuring',
  // On a large machine, it would let garbage grow to three times what is in use.
  '--heap-growing-percent=30',
]

export function serve(program: Command): void {
  folderCommand(
    program,
    'serve',
    'run the node until SIGINT or SIGTERM; SIGHUP reloads, and port 0 picks a free port',
  )
    .option('--http <host:port>', 'the HTTP API')
    .option('--sip <host:port>', 'SIP for inbound calls')
    .option('--sip-outbound <host:port>', "SIP for subscribers' outbound calls")
    .option('--p2p <host:port>', 'the overlay')
    .option('--store <url>', 'a PostgreSQL database, as postgres://…; the folder remembers it')
    .addOption(
      new Option('--log-level <level>', 'of the JSON log on standard error').choices(LOG_LEVELS),
    )
    .action(async (options: NodeOptions & { json?: boolean }) => {
      for (const flag of HEAP_FLAGS) setFlagsFromString(flag)
      // A second SIGTERM must not cut the stop short, but a second Ctrl-C may.
      const signalled = new Promise((resolve) =>
        process.on('SIGTERM', resolve).once('SIGINT', resolve),
      )
      // Output that a full disk or a closed pipe refuses is no reason to stop screening.
      for (const stream of [process.stdout, process.stderr]) {
        stream.removeAllListeners('error').on('error', () => undefined)
      }
      // A promise that some library leaves dangling must not take the screener off the call path.
      process.on('unhandledRejection', (error) => {
        const entry = {
          level: 50,
          time: isoTime(Date.now()),
          msg: 'unhandled rejection',
          err: explainFailure(error),
        }
        writeLogLine(`${JSON.stringify(entry)}\n`)
      })
      const starting = import('../../node/embedded.js').then(({ startNode }) => startNode(options))
      // From the start, since by default this signal would end the process. A refusal is logged.
      process.on('SIGHUP', () => void starting.then((node) => node.reload()).catch(() => undefined))
      const node = await starting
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
