import type { Command } from 'commander'
import type { ContactsView } from '../../node/http/routes/social.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print, table } from '../output.js'

interface Options extends CommonOptions {
  owner: string
}

function describe({ referrers, learnt }: ContactsView): string[] {
  return table([
    ['ADDRESS', 'KNOWN BY', 'EDGE', 'UNTIL'],
    ...referrers.map(({ address, edge }) => [address, 'allow list', edge, undefined]),
    ...learnt.map(({ address, how, expiresAt }) => [
      address,
      how === 'called' ? 'a call to them' : 'a long talk',
      undefined,
      expiresAt.slice(0, 10),
    ]),
  ])
}

function send(options: Options, method: 'GET' | 'DELETE', tail = ''): Promise<void> {
  const url = path`/v1/contacts/${options.owner}` + tail
  return withNode(options.dir, async (node) =>
    print(options, await node.request<ContactsView>(method, url), describe),
  )
}

export function contacts(program: Command): void {
  const group = program.command('contacts').description('see whom a subscriber knows')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).requiredOption('--owner <subscriber>', 'whose contacts')
  command('list', 'list referrers with their edges, and learnt contacts').action(
    (options: Options) => send(options, 'GET'),
  )
  command('forget', 'forget a learnt contact')
    .argument('<address>', 'whom')
    .action((address: string, options: Options) => send(options, 'DELETE', path`/${address}`))
}
