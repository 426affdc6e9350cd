import { type Command, Option } from 'commander'
import type { ConsentPage } from '../../node/http/routes/stages.js'
import { CONSENT_STATES, type ConsentView } from '../../node/stages/consents.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { print, table } from '../output.js'

interface Options extends CommonOptions {
  owner: string
}

interface ListOptions extends Options {
  state: string
  limit?: number
  before?: string
}

function describe({ requests, next }: ConsentPage, state: string): string[] {
  if (requests.length === 0) return [`no ${state === 'all' ? '' : `${state} `}requests`]
  const rows = requests.map((each) => [
    each.id,
    each.callee,
    each.caller,
    each.verified ? 'yes' : 'no',
    each.method,
    each.tries,
    each.state,
    each.expiresAt.slice(0, 10),
  ])
  return [
    ...table([
      ['ID', 'CALLEE', 'CALLER', 'VERIFIED', 'METHOD', 'TRIES', 'STATE', 'UNTIL'],
      ...rows,
    ]),
    ...(next ? [`there are more; pass --before ${next}`] : []),
  ]
}

export function consent(program: Command): void {
  const group = program.command('consent').description('answer callers who wait for consent')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).option(
      '--owner <owner>',
      'the callee, or "domain" for everyone',
      'domain',
    )

  command('list', 'list consent requests, newest first')
    .addOption(
      new Option('--state <state>', 'which ones')
        .choices([...CONSENT_STATES, 'all'])
        .default('pending'),
    )
    .option('--limit <count>', 'how many (default: 100)', wholeNumber)
    .option('--before <id>', 'go on after this request')
    .action((options: ListOptions) =>
      withNode(options.dir, async (node) => {
        const { owner, state, limit, before } = options
        const query = { state: state === 'all' ? undefined : state, limit, before }
        const page = await node.request<ConsentPage>('GET', path`/v1/consents/${owner}`, { query })
        print(options, page, () => describe(page, state))
      }),
    )

  for (const [name, description, state] of [
    ['approve', "let a request's caller through from now on", 'approved'],
    ['refuse', "reject a request's caller from now on", 'refused'],
    ['forget', 'drop a request or its answer, so that the caller is screened afresh', undefined],
  ] as const) {
    command(name, description)
      .argument('<id>', 'as "consent list" shows it')
      .action((id: string, options: Options) =>
        withNode(options.dir, async (node) => {
          const url = path`/v1/consents/${options.owner}/${id}`
          const view = await (state
            ? node.request<ConsentView>('PUT', url, { body: { state } })
            : node.request<ConsentView>('DELETE', url))
          print(options, view, ({ callee, caller, expiresAt }) => [
            state
              ? `${callee} has ${state} ${caller} until ${expiresAt.slice(0, 10)}`
              : `the request of ${caller} to ${callee} is forgotten`,
          ])
        }),
      )
  }
}
