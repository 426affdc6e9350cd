import type { Command } from 'commander'
import { type CommonOptions, folderCommand } from '../input.js'
import { print } from '../output.js'

export function renew(program: Command): void {
  folderCommand(program, 'renew', 'write a new certificate request from the current settings')
    .option('--new-key', 'with new keys, which come into use at "join"')
    .action(async (options: CommonOptions & { newKey?: boolean }) => {
      const { renewRequest } = await import('../../node/setup/init.js')
      const { pem: _, ...made } = await renewRequest(options)
      print(options, made, ({ path }) => [
        `Wrote ${path}${options.newKey ? ' for new keys' : ''}.`,
        'Send it to the CA, and pass its answer to "vouchline join". The node can keep running.',
      ])
    })
}
