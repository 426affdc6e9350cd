import { type Command, Option } from 'commander'
import { ROLES, type TokenInfo } from '../../node/access/tokens.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print, table } from '../output.js'

export function token(program: Command): void {
  const group = program.command('token').description('manage tokens for the HTTP API')

  folderCommand(group, 'create', 'create a token and print it; it cannot be shown again')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLES).makeOptionMandatory())
    .option('--subscriber <address>', 'whose it is, for the role subscriber')
    .option('--name <text>', 'what it is for')
    .action((options: CommonOptions & { role: string; subscriber?: string; name?: string }) =>
      withNode(options.dir, async (node) => {
        const body = { role: options.role, subscriber: options.subscriber, name: options.name }
        const made = await node.request<TokenInfo & { token: string }>('POST', '/v1/tokens', {
          body,
        })
        print(options, made, () => [made.token])
      }),
    )

  folderCommand(group, 'list', 'list tokens, apart from the one in admin.token').action(
    (options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<{ tokens: TokenInfo[] }>('GET', '/v1/tokens')
        print(options, found, ({ tokens }) =>
          table([
            ['ID', 'ROLE', 'SUBSCRIBER', 'NAME', 'CREATED'],
            ...tokens.map(({ id, role, subscriber, name, createdAt }) => [
              id,
              role,
              subscriber,
              name,
              createdAt,
            ]),
          ]),
        )
      }),
  )

  folderCommand(group, 'revoke', 'revoke a token at once')
    .argument('<id>', 'from "token list"')
    .action((id: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const gone = await node.request<TokenInfo>('DELETE', path`/v1/tokens/${id}`)
        print(options, gone, () => [`The ${gone.role} token ${gone.id} is revoked`])
      }),
    )
}
