import type { Command } from 'commander'
import type {
  ChallengeStatus,
  CodeView,
  PardonView,
  PassesView,
  PromptsView,
} from '../../node/http/routes/challenges.js'
import { counted, decodeText } from '../../protocol/text.js'
import { type CommonOptions, folderCommand, path, withFile, withNode } from '../input.js'
import { fields, print, table } from '../output.js'

interface Options extends CommonOptions {
  owner: string
}

function send<T>(
  options: CommonOptions,
  [method, url, body]: ['GET' | 'PUT' | 'DELETE', string, object?],
  describe: (result: T) => string[],
): Promise<void> {
  return withNode(options.dir, async (node) =>
    print(options, await node.request<T>(method, url, { body }), describe),
  )
}

function describeStatus(status: ChallengeStatus): string[] {
  if (!status.enabled) return ['audio challenges are turned off']
  return [
    status.address
      ? `audio challenges are answered at ${status.address}`
      : 'audio challenges are turned on, but the node is not answering any',
    ...fields([
      ['tests', status.tests.join(', ')],
      ['running', `${status.running} of at most ${status.maxCalls}`],
      ['bridged', `${status.bridged} of at most ${status.maxBridged}`],
    ]),
  ]
}

function describeCode({ owner, hasCode, setAt, wrongGuesses, isLocked }: CodeView): string[] {
  if (!hasCode) return [`${owner} has no code`]
  const guesses = counted(wrongGuesses, 'wrong guess', 'wrong guesses')
  const lock = isLocked ? ', so callers are not asked for it; set it again to unlock it' : ''
  return [`${owner} has a code, set at ${setAt}; ${guesses} in the last day${lock}`]
}

function describePasses({ owner, passes }: PassesView): string[] {
  if (passes.length === 0) return [`no caller is remembered for ${owner}`]
  return table([
    ['CALLER', 'PASSED BY', 'AT', 'UNTIL'],
    ...passes.map(({ caller, kind, needsProof, passedAt, expiresAt }) => [
      needsProof ? `${caller} (when verified)` : caller,
      kind,
      passedAt,
      expiresAt,
    ]),
  ])
}

function describePrompts({ prompts }: PromptsView): string[] {
  const rows = prompts.map(({ name, seconds, file }) => [name, seconds, file ?? 'built in'])
  return table([['PROMPT', 'SECONDS', 'FROM'], ...rows])
}

export function challenge(program: Command): void {
  const group = program
    .command('challenge')
    .description('manage audio challenges, codes and remembered callers')
  const owned = (parent: Command, name: string, description: string): Command =>
    folderCommand(parent, name, description).requiredOption('--owner <owner>', 'a subscriber')

  folderCommand(group, 'status', 'show where challenges are answered, and how many run').action(
    (options: CommonOptions) => send(options, ['GET', '/v1/challenges'], describeStatus),
  )
  folderCommand(group, 'prompts', 'check the prompts, and show where each comes from').action(
    (options: CommonOptions) => send(options, ['GET', '/v1/challenges/prompts'], describePrompts),
  )

  const code = group
    .command('code')
    .description("manage a subscriber's code for family and friends")
  const codeAt = ({ owner }: Options): string => path`/v1/challenges/codes/${owner}`
  owned(code, 'set', 'set the code in place of the last')
    .argument('<code>', '4 to 12 digits, or - to read them from standard input')
    .action(async (given: string, options: Options) => {
      const text =
        given === '-' ? await withFile('-', 256, async (bytes) => decodeText(bytes).text) : given
      await send(options, ['PUT', codeAt(options), { code: text.trim() }], describeCode)
    })
  owned(code, 'show', 'show whether there is a code, and how often it was guessed at').action(
    (options: Options) => send(options, ['GET', codeAt(options)], describeCode),
  )
  owned(code, 'clear', 'drop the code').action((options: Options) =>
    send(options, ['DELETE', codeAt(options)], describeCode),
  )

  owned(group, 'passes', 'list the callers who passed a challenge').action((options: Options) =>
    send(options, ['GET', path`/v1/challenges/passes/${options.owner}`], describePasses),
  )
  owned(group, 'forget', 'forget that a caller passed')
    .argument('<caller>')
    .action((caller: string, options: Options) =>
      send(
        options,
        ['DELETE', path`/v1/challenges/passes/${options.owner}/${caller}`],
        describePasses,
      ),
    )
  folderCommand(group, 'pardon', "forget a caller's failed challenges")
    .argument('<caller>')
    .action((caller: string, options: CommonOptions) =>
      send<PardonView>(options, ['DELETE', path`/v1/challenges/failures/${caller}`], (result) => [
        `dropped ${counted(result.dropped, 'failure')} of ${result.caller}`,
      ]),
    )
}
