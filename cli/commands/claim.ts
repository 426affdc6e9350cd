import type { Command } from 'commander'
import type { RequestOptions } from '../../node/client.js'
import type { CatalogueView, ClaimList } from '../../node/http/routes/claims.js'
import { type CommonOptions, collect, folderCommand, path, withNode, withPem } from '../input.js'
import { print, table } from '../output.js'

interface Options extends CommonOptions {
  owner: string
  discloseTo?: string[]
}

interface SetOptions extends Options {
  value?: string
  verifier?: string
  verifiedAt?: string
  expires?: string
}

function describe({ owner, claims }: ClaimList): string[] {
  if (claims.length === 0) return [`No claims are set for ${owner}`]
  return table([
    ['CLAIM', 'SCORE', 'VERIFIER', 'VERIFIED', 'EXPIRES', 'VALUE', 'DISCLOSED TO'],
    ...claims.map((each) => [
      each.claim,
      each.score,
      each.verifier + (each.asserted ? ' (signed)' : ''),
      each.verifiedAt.slice(0, 10),
      each.expiresAt?.slice(0, 10),
      each.value,
      each.discloseTo.join(',') || undefined,
    ]),
  ])
}

function send(
  options: Options,
  method: 'GET' | 'PUT' | 'POST' | 'DELETE',
  name?: string,
  body?: RequestOptions['body'],
): Promise<void> {
  const url = path`/v1/claims/${options.owner}` + (name === undefined ? '' : path`/${name}`)
  return withNode(options.dir, async (node) =>
    print(options, await node.request<ClaimList>(method, url, { body }), describe),
  )
}

export function claim(program: Command): void {
  const group = program.command('claim').description("edit what subscribers' scorecards say")
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).requiredOption(
      '--owner <owner>',
      'a subscriber, or "domain" for all of them',
    )
  const disclosure = [
    '--disclose-to <domains>',
    'who may see its value, or "*" for all (default: nobody)',
    collect,
  ] as const

  command('set', 'set a claim')
    .argument('<claim>', 'from the catalogue, such as identity.physical')
    .option('--value <text>', 'what was verified, such as a name')
    .option(...disclosure)
    .option('--verifier <name>', 'who verified it (default: this domain)')
    .option('--verified-at <time>', 'when, in ISO 8601 (default: now)')
    .option('--expires <when>', 'a span such as 90d, or an ISO 8601 time')
    .action((name: string, options: SetOptions) => {
      const { value, discloseTo, verifier, verifiedAt, expires: expiresAt } = options
      return send(options, 'PUT', name, { value, discloseTo, verifier, verifiedAt, expiresAt })
    })

  command('import', "add a provider's signed assertion")
    .argument('<file>', 'the file that "assertion sign" wrote')
    .option(...disclosure)
    .action((file: string, options: Options) =>
      withPem(file, (assertion) =>
        send(options, 'POST', undefined, { assertion, discloseTo: options.discloseTo }),
      ),
    )

  command('remove', 'remove a claim')
    .argument('<claim>', 'its name')
    .action((name: string, options: Options) => send(options, 'DELETE', name))

  command('list', 'list the claims that are set').action((options: Options) => send(options, 'GET'))

  folderCommand(group, 'catalogue', 'list the claims that can be set, with their scores').action(
    (options: CommonOptions) =>
      withNode(options.dir, async (node) =>
        print(
          options,
          await node.request<CatalogueView>('GET', '/v1/catalogue'),
          ({ id, claims }) =>
            table([
              [`CLAIM (${id})`, 'SCORE', 'THE SUBSCRIBER'],
              ...claims.map((each) => [each.claim, each.score, each.meaning]),
            ]),
        ),
      ),
  )
}
