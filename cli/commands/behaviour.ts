import type { Command } from 'commander'
import type { CallerView, SourcesView } from '../../node/history/behaviour/views.js'
import type { GreyListView } from '../../node/http/routes/behaviour.js'
import { percent } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { print, table } from '../output.js'

function describeCaller({ address, profiles }: CallerView): string[] {
  if (profiles.length === 0) return [`no calls from ${address} are on record`]
  return table([
    ['CALLS AS', 'SINCE', 'CALLS', 'CALLEES', 'ANSWERED', 'SHORT', 'WRONG', 'RETURNED', 'REPORTS'],
    ...profiles.map((each) => [
      each.kind,
      each.firstSeen.slice(0, 10),
      each.calls,
      each.callees,
      each.answered,
      each.short,
      each.wrongNumbers,
      each.returned,
      each.reports,
    ]),
  ])
}

function describeSources({ sources }: SourcesView): string[] {
  if (sources.length === 0) return ['no trunk is known; the proxy names one in Vouchline-Source']
  return table([
    ['TRUNK', 'CALLS', 'NEW CALLERS A DAY', 'SPAMMERS AMONG THEM', 'CAMPAIGN NOW'],
    ...sources.map(({ source, verified, firstTimersPerDay, spamShare, campaign }) => [
      source,
      verified ? 'verified' : 'unverified',
      Math.round(firstTimersPerDay),
      spamShare === undefined ? undefined : percent(spamShare),
      percent(campaign),
    ]),
  ])
}

function describeGreyList({ subscribers }: GreyListView): string[] {
  if (subscribers.length === 0) return ['no subscriber is throttled']
  return table([
    ['SUBSCRIBER', 'STATE', 'LEVEL', 'SINCE', 'UNTIL', 'WHY'],
    ...subscribers.map(({ subscriber, state, level, since, until, detail }) => [
      subscriber,
      state,
      level,
      since.slice(0, 16),
      until?.slice(0, 16),
      detail,
    ]),
  ])
}

function show<View>(
  options: CommonOptions & { forget?: unknown },
  url: string,
  describe: (view: View) => string[],
): Promise<void> {
  return withNode(options.dir, async (node) =>
    print(options, await node.request<View>(options.forget ? 'DELETE' : 'GET', url), describe),
  )
}

export function behaviour(program: Command): void {
  const group = program
    .command('behaviour')
    .alias('behavior')
    .description('see how callers, trunks and subscribers have behaved')
  folderCommand(group, 'caller', "show a caller's profile; older calls count for less")
    .argument('<address>', 'whose')
    .option('--forget', 'drop the profile, so that the caller starts afresh')
    .action((address: string, options: CommonOptions) =>
      show(options, path`/v1/behaviour/callers/${address}`, describeCaller),
    )
  folderCommand(group, 'sources', 'list the trunks, with their usual traffic and any campaign')
    .option('--forget <source>', "drop one trunk's history")
    .action((options: CommonOptions & { forget?: string }) => {
      const one = options.forget ? path`/${options.forget}` : ''
      return show(options, `/v1/behaviour/sources${one}`, describeSources)
    })
  folderCommand(group, 'greylist', 'list the subscribers who are throttled for spamming').action(
    (options: CommonOptions) => show(options, '/v1/greylist', describeGreyList),
  )
  folderCommand(group, 'restore', 'take a subscriber off the grey or black list')
    .argument('<subscriber>', 'whom')
    .option('--exempt-days <days>', 'and do not list them again for this long', wholeNumber)
    .action((subscriber: string, options: CommonOptions & { exemptDays?: number }) =>
      withNode(options.dir, async (node) => {
        const query = { exemptDays: options.exemptDays }
        const view = await node.request<GreyListView>('DELETE', path`/v1/greylist/${subscriber}`, {
          query,
        })
        print(options, view, () => [`${subscriber} may call freely again`])
      }),
    )
}
