import type { Command } from 'commander'
import { type CommonOptions, folderCommand, wholeNumber, withNode } from '../input.js'
import { print } from '../output.js'

export function assertion(program: Command): void {
  const group = program.command('assertion').description('act as an assertion provider')
  folderCommand(group, 'sign', "print a signed claim about another domain's subscriber")
    .argument('<claim>', 'from the catalogue, such as identity.physical')
    .requiredOption('--subject <address>', 'whom it is about')
    .option('--value <text>', "what was verified; the subject's domain decides who sees it")
    .option('--days <number>', 'how long it holds (default: 90)', wholeNumber)
    .action(
      (
        claim: string,
        options: CommonOptions & { subject: string; value?: string; days?: number },
      ) =>
        withNode(options.dir, async (node) => {
          const body = { claim, subject: options.subject, value: options.value, days: options.days }
          const signed = await node.request<{ assertion: string }>('POST', '/v1/assertions', {
            body,
          })
          print(options, signed, () => signed.assertion.trimEnd().split('\n'))
        }),
    )
}
