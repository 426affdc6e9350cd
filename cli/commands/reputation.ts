import type { Command } from 'commander'
import type { CallerReputation } from '../../node/reputation/explain.js'
import { counted } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { indent, print, table } from '../output.js'

function describe(
  kind: string,
  { suspicion, support, quorum, wanted, raters }: CallerReputation['verified'],
): string[] {
  if (quorum === undefined) return [`${kind} calls: nothing is known`]
  const rows = raters.map((each) => [
    each.domain,
    each.reports,
    each.recent,
    each.weight,
    each.influence,
  ])
  return [
    `${kind} calls: suspicion ${suspicion}`,
    ...indent([
      `support ${support}, of ${quorum} needed to stop a call; wanted by ${counted(wanted, 'subscriber')} here`,
      ...(rows.length > 0
        ? table([['RATER', 'REPORTS', 'AFTER DECAY', 'WEIGHT', 'INFLUENCE'], ...rows])
        : []),
    ]),
  ]
}

export function reputation(program: Command): void {
  const group = program.command('reputation').description('look up callers')
  folderCommand(group, 'show', "show a caller's reputation and the evidence for it")
    .argument('<address>', 'the caller')
    .action((address: string, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const found = await node.request<CallerReputation>('GET', path`/v1/reputation/${address}`)
        print(options, found, () => [
          found.address + (found.domain ? ` of ${found.domain}` : ''),
          ...describe('Verified', found.verified),
          ...describe('STIR/SHAKEN-attested', found.attested),
          ...describe('Unverified', found.unverified),
        ])
      }),
    )
}
