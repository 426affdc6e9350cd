import { type Command, InvalidArgumentError } from 'commander'
import type { Verdict } from '../../protocol/verdict.js'
import { type CommonOptions, folderCommand, withNode } from '../input.js'
import { fields, indent, print, table } from '../output.js'

type Headers = Record<string, string[]>

interface Options extends CommonOptions {
  from: string
  to: string
  source?: string
  method?: string
  header?: Headers
  outbound?: boolean
}

function addHeader(line: string, earlier: Headers = {}): Headers {
  const [, name, value = ''] = /^([\w.-]+):(.*)$/.exec(line) ?? []
  if (name === undefined) throw new InvalidArgumentError('Write it as "Name: value".')
  return {
    ...earlier,
    [name]: [...(Object.hasOwn(earlier, name) ? (earlier[name] ?? []) : []), value],
  }
}

function describe(verdict: Verdict): string[] {
  const { action, score, caller, callee, identity, reasons } = verdict
  return [
    `${action}: ${caller} (${identity}) calling ${callee}, score ${score}`,
    ...indent(
      table(reasons.map(({ check, points, detail }) => [`${points}`.padStart(4), check, detail])),
    ),
    ...fields([
      ['shown as', verdict.displayName],
      ['sent to', verdict.redirect],
      ['answered with', verdict.status],
    ]),
  ]
}

export function check(program: Command): void {
  folderCommand(program, 'check', 'explain what a call would get, and record nothing')
    .requiredOption('--from <address>', 'the caller')
    .requiredOption('--to <address>', 'the callee')
    .option('--source <address>', 'the trunk that the call comes from')
    .option('--method <method>', 'INVITE (the default), MESSAGE or SUBSCRIBE')
    .option('--header <line>', 'a SIP header of the call; repeat for more', addHeader)
    .option('--outbound', "as a subscriber's outbound call")
    .action((options: Options) =>
      withNode(options.dir, async (node) => {
        const { from, to, source, method, header: headers } = options
        const verdict = await node.request<Verdict>('POST', '/v1/check', {
          query: { direction: options.outbound ? 'outbound' : 'inbound' },
          body: { from, to, source, method, headers },
        })
        print(options, verdict, describe)
      }),
    )
}
