import type { Command } from 'commander'
import { indent, table } from '../output.js'
import { runSearch, type SearchOptions, searchCommand } from './referral.js'

export function whitelist(program: Command): void {
  const group = program.command('whitelist').description("ask contacts' lists about a caller")
  searchCommand(group, 'query', "show whether a caller passes a callee's expanded whitelist")
    .option('--weight <w>', 'from 0.05 to 1; the higher, the less one listing counts')
    .option('--threshold <t>', 'the trust to reach, from 0.5 to 0.99')
    .action((options: SearchOptions) =>
      runSearch(
        '/v1/whitelist',
        options,
        ({ caller, whitelist: { result, trust, threshold, levels, listed, blocked } }) => [
          `${result}: ${caller} has trust ${trust}, of ${threshold} needed; ${listed} contacts allow and ${blocked} block them`,
          ...indent(
            table([
              ['LEVEL', 'LISTS', 'PASSES AT', 'FAILS AT'],
              ...levels.map(({ count, pass, fail }, index) => [index + 1, count, pass, fail]),
            ]),
          ),
        ],
      ),
    )
}
