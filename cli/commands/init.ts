import { type Command, Option } from 'commander'
import { type CommonOptions, collect, folderCommand } from '../input.js'
import { fields, print, warn } from '../output.js'

interface Options extends CommonOptions {
  domain?: string
  like?: string
  numbers?: string[]
  country?: string
}

export function init(program: Command): void {
  folderCommand(
    program,
    'init',
    "make a node's settings, keys, certificate request and admin token",
  )
    .option('--domain <name>', 'the SIP domain, such as a.example (required without --like)')
    .option('--numbers <prefixes...>', "the domain's number ranges, such as +1202555", collect)
    .option('--country <code>', 'whose national number forms to read (default: by the first range)')
    .addOption(
      new Option(
        '--like <folder>',
        "make one more process for that node's domain, with its settings and admin token",
      ).conflicts(['domain', 'numbers', 'country']),
    )
    .action(async (options: Options, command: Command) => {
      const { domain, like } = options
      if (like !== undefined) return initLike({ ...options, like })
      if (domain === undefined)
        return command.error("error: required option '--domain <name>' not specified")
      const { initNode } = await import('../../node/setup/init.js')
      const { pem: _, ...made } = await initNode({ ...options, domain })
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

async function initLike(options: Options & { like: string }): Promise<void> {
  const { initSibling } = await import('../../node/care/sibling-folder.js')
  const { pem: _, ...made } = await initSibling(options)
  print(options, made, ({ domain, peerId, path }) => [
    `Made another process of ${domain} in ${options.dir}`,
    ...fields([['peer id', peerId]]),
    `If the domain is in a federation, send ${path} to its CA, and run "vouchline join".`,
    `Give it addresses of its own, and serve it with the same --store as ${options.like}.`,
  ])
  if (!options.json) warn(...made.warnings)
}
