import type { Command } from 'commander'
import { type CommonOptions, collect, folderCommand } from '../input.js'
import { fields, print } from '../output.js'

interface Options extends CommonOptions {
  domain: string
  numbers?: string[]
  country?: string
}

export function init(program: Command): void {
  folderCommand(
    program,
    'init',
    "make a node's settings, keys, certificate request and admin token",
  )
    .requiredOption('--domain <name>', 'the SIP domain, such as a.example')
    .option('--numbers <prefixes...>', "the domain's number ranges, such as +1202555", collect)
    .option('--country <code>', 'whose national number forms to read (default: by the first range)')
    .action(async (options: Options) => {
      const { initNode } = await import('../../node/setup/init.js')
      const { pem: _, ...made } = await initNode(options)
      print(options, made, ({ domain, numbers, peerId, path }) => [
        `Made a node in ${options.dir}`,
        ...fields([
          ['domain', domain],
          ['numbers', numbers.join(', ')],
          ['peer id', peerId],
        ]),
        `Start it with "vouchline serve --dir ${options.dir}".`,
        `To join a federation, send ${path} to its CA.`,
      ])
    })
}
