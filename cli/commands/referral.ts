import { type Command, Option } from 'commander'
import type { IntroductionView, Preferences, SearchView } from '../../node/http/routes/social.js'
import { SEARCH_METHODS } from '../../protocol/referral.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { print, warn } from '../output.js'

export interface SearchOptions extends CommonOptions {
  from: string
  to: string
  method?: string
  hops?: number
  weight?: string
  threshold?: string
}

export function searchCommand(group: Command, name: string, description: string): Command {
  return folderCommand(group, name, description)
    .requiredOption('--from <address>', 'the caller')
    .requiredOption('--to <subscriber>', 'the callee')
    .addOption(
      new Option('--method <method>', 'how to search (default: by the settings)').choices(
        SEARCH_METHODS,
      ),
    )
    .option('--hops <number>', 'how far, from 2 to 6 (default: by the settings)', wholeNumber)
}

export function runSearch(
  route: string,
  options: SearchOptions,
  describe: (view: SearchView) => string[],
): Promise<void> {
  return withNode(options.dir, async (node) => {
    const { from: caller, method, hops, weight, threshold } = options
    const view = await node.request<SearchView>('GET', route + path`/${options.to}`, {
      query: { caller, method, hops, weight, threshold },
    })
    const reach = `${view.answered} of the ${view.asked} contacts asked have answered (${view.method}, up to ${view.hops} hops)`
    print(options, view, () => [
      ...describe(view),
      view.asked > 0 ? reach : `${view.callee} has no contacts in member domains, or has opted out`,
    ])
    if (!node.endpoints && view.answered < view.asked)
      warn('the node is stopped, so it cannot ask other domains')
  })
}

export function referral(program: Command): void {
  const group = program.command('referral').description('let friends of friends through')

  searchCommand(group, 'find', "search a callee's contacts for a path to a caller").action(
    (options: SearchOptions) =>
      runSearch('/v1/referrals', options, ({ caller, callee, referral: found }) => [
        found
          ? `${caller} is ${found.hops} hops from ${callee}, by way of ${found.via.join(', ')}: trust ${found.trust}`
          : `Nobody refers ${caller} to ${callee}`,
      ]),
  )

  folderCommand(
    group,
    'request',
    "get a signed referral, which the caller's next calls to the callee carry",
  )
    .requiredOption('--from <subscriber>', 'the caller')
    .requiredOption('--to <address>', 'the callee')
    .action((options: CommonOptions & { from: string; to: string }) =>
      withNode(options.dir, async (node) => {
        const view = await node.request<IntroductionView>(
          'POST',
          path`/v1/referrals/${options.from}`,
          { body: { callee: options.to } },
        )
        print(options, view, () => [
          `${view.by} refers ${options.from} to ${options.to} until ${view.expiresAt}`,
        ])
      }),
    )

  for (const [name, referrals, description] of [
    ['opt-out', false, 'neither ask nor answer for a subscriber'],
    ['opt-in', true, 'take part again'],
  ] as const) {
    folderCommand(group, name, description)
      .requiredOption('--owner <owner>', 'a subscriber, or "domain" for all of them')
      .action((options: CommonOptions & { owner: string }) =>
        withNode(options.dir, async (node) => {
          const view = await node.request<Preferences>(
            'PUT',
            path`/v1/preferences/${options.owner}`,
            { body: { referrals } },
          )
          print(options, view, () => [
            `${view.owner} ${referrals ? 'takes' : 'takes no'} part in referrals`,
          ])
        }),
      )
  }
}
