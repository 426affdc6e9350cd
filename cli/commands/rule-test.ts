import { type Command, Option } from 'commander'
import type { TrialRequest } from '../../node/http/routes/rule-trials.js'
import type { Rule } from '../../node/rules/rule.js'
import type { TrialResult } from '../../node/screening/rule-trial.js'
import { VouchlineError } from '../../protocol/errors.js'
import { SIP_LIMITS } from '../../protocol/sip/message.js'
import { decodeText } from '../../protocol/text.js'
import { ACTIONS, IDENTITIES } from '../../protocol/verdict.js'
import { addHeader, describeVerdict } from '../described-call.js'
import {
  type CommonOptions,
  folderCommand,
  path,
  wholeNumber,
  withFile,
  withNode,
} from '../input.js'
import { indent, print, warn } from '../output.js'

interface Options
  extends CommonOptions,
    Partial<Pick<Rule, 'on' | 'when' | 'then'>>,
    Pick<TrialRequest, 'score' | 'identity' | 'time' | 'source' | 'id' | 'sip'> {
  owner: string
  from?: string
  to?: string
  method?: string
  body?: string
  header?: Record<string, string[]>
  verbose?: boolean
}

/** Room for a request that was saved as UTF-32. */
const MOST_SIP_BYTES = 4 * SIP_LIMITS.messageBytes

export function ruleTest(group: Command): void {
  const described = ['from', 'to', 'method', 'header', 'body']
  folderCommand(group, 'test', 'try a saved rule or a condition on a call, and change nothing')
    .argument('[name]', "a saved rule's name")
    .option('--owner <owner>', 'a subscriber, or "domain" for everyone', 'domain')
    .option('--when <condition>', 'try this condition instead')
    .addOption(
      new Option('--on <event>', 'with --when (default: inbound)').choices(['inbound', 'outbound']),
    )
    .addOption(new Option('--then <action>', 'with --when (default: reject)').choices(ACTIONS))
    .option('--from <address>', 'the caller')
    .option('--to <address>', 'the callee')
    .option('--source <address>', 'the trunk that the call comes from')
    .option('--method <method>', 'such as MESSAGE (default: INVITE)')
    .option('--header <line>', 'a SIP header of the call; repeat for more', addHeader)
    .option('--body <text>', 'the body of the request')
    .addOption(
      new Option('--sip <file>', 'the call is this raw SIP request').conflicts([
        ...described,
        'id',
      ]),
    )
    .addOption(
      new Option('--id <id>', 'the call is this one from the log').conflicts([
        ...described,
        'source',
      ]),
    )
    .option('--score <number>', 'suppose this score', wholeNumber)
    .addOption(new Option('--identity <identity>', 'suppose this identity').choices(IDENTITIES))
    .option('--time <time>', 'suppose this time, such as 2026-01-31T22:30:00+01:00')
    .option('--verbose', 'also print the variables that the condition sees')
    .action(async (name: string | undefined, options: Options) => {
      const body = { ...ruleOf(name, options), ...(await callOf(options)) }
      await withNode(options.dir, async (node) => {
        const result = await node.request<TrialResult>(
          'POST',
          path`/v1/rule-trials/${options.owner}`,
          { body },
        )
        warn(...result.warnings)
        print(options, result, ({ matches, then, error, verdict, sees }) => [
          matches
            ? `matches: ${then}`
            : `does not match${error ? `, since it fails: ${error}` : ''}`,
          ...(verdict
            ? ['with the rule in place, the call gets', ...indent(describeVerdict(verdict))]
            : []),
          ...(options.verbose ? JSON.stringify(sees, undefined, 2).split('\n') : []),
        ])
      })
    })
}

function ruleOf(name: string | undefined, { on, when, then }: Options): TrialRequest {
  if (when !== undefined)
    return { name, rule: { on: on ?? 'inbound', when, then: then ?? 'reject' } }
  if (name !== undefined && !on && !then) return { name }
  throw new VouchlineError(
    'invalid-input',
    "pass a saved rule's name, or --when with any --on and --then",
  )
}

async function callOf(options: Options): Promise<TrialRequest> {
  const {
    from,
    to,
    source,
    method,
    header: headers,
    body,
    sip,
    id,
    score,
    identity,
    time,
  } = options
  const supposed = { score, identity, time }
  if (id !== undefined) return { id, ...supposed }
  if (sip !== undefined) {
    const text = await withFile(sip, MOST_SIP_BYTES, async (bytes) => decodeText(bytes).text)
    return { sip: text, source, ...supposed }
  }
  if (from !== undefined && to !== undefined)
    return { call: { from, to, source, method, headers, body }, ...supposed }
  throw new VouchlineError('invalid-input', 'name a call: pass --from and --to, or --sip, or --id')
}
