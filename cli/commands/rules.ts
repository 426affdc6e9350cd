import { type Command, InvalidArgumentError, Option } from 'commander'
import type { RuleFile, RuleImport } from '../../node/http/routes/rule-files.js'
import type { RuleList, SavedRule } from '../../node/http/routes/rules.js'
import { RULE_LIMITS, type Rule } from '../../node/rules/rule.js'
import { located } from '../../protocol/errors.js'
import { counted } from '../../protocol/text.js'
import { ACTIONS } from '../../protocol/verdict.js'
import { type CommonOptions, folderCommand, path, withFile, withNode } from '../input.js'
import { fields, print, table, warn } from '../output.js'
import { ruleTest } from './rule-test.js'

interface Options extends CommonOptions {
  owner?: string
}

interface SetOptions extends Options, Pick<Rule, 'on' | 'when' | 'then' | 'note'> {
  priority?: number
  disabled?: boolean
}

const OWNER = 'a subscriber, or "domain" for everyone'

function integer(value: string): number {
  if (/^-?\d{1,9}$/.test(value)) return Number(value)
  throw new InvalidArgumentError('Write a whole number.')
}

function pathOf({ owner = 'domain' }: Options, name: string): string {
  return path`/v1/rules/${owner}/${name}`
}

function describe({ owner, name, on, when, then, priority, enabled, note }: Rule): string[] {
  const lines = when
    .split('\n')
    .flatMap((line) => line.trim() || [])
    .map((line, index): [string, string] => [index ? '' : 'when', line.replaceAll('\t', ' ')])
  return [
    `${name}, a rule of ${owner}${enabled ? '' : ' (disabled)'}`,
    ...fields([
      ['on', on],
      ...lines,
      ['then', then],
      ['priority', priority || undefined],
      ['note', oneLine(note ?? '')],
    ]),
  ]
}

function oneLine(text: string, mostCharacters = 500): string {
  const line = text.replace(/\s+/g, ' ').trim()
  return line.length > mostCharacters ? `${line.slice(0, mostCharacters - 3)}...` : line
}

function tabulate({ rules: all }: RuleList): string[] {
  if (all.length === 0) return ['no rules; add one with "vouchline rules set"']
  return table([
    ['OWNER', 'NAME', 'ON', 'THEN', 'MATCHED', 'FAILED', 'WHEN'],
    ...all.map(({ owner, name, on, then, enabled, matched, failed, when }) => [
      owner,
      name,
      on,
      enabled ? then : `${then} (disabled)`,
      matched,
      failed,
      oneLine(when, 60),
    ]),
  ])
}

export function rules(program: Command): void {
  const group = program.command('rules').description('act on calls that meet a condition in CEL')
  const onOne = (name: string, description: string): Command =>
    folderCommand(group, name, description)
      .argument('<name>', "the rule's name")
      .option('--owner <owner>', OWNER, 'domain')
  const send =
    (method: 'GET' | 'DELETE', lines: (rule: Rule) => string[]) =>
    (name: string, options: Options) =>
      withNode(options.dir, async (node) =>
        print(options, await node.request<Rule>(method, pathOf(options, name)), lines),
      )

  onOne('set', 'add a rule, or replace the one of that name')
    .alias('add')
    .addOption(
      new Option('--on <event>', 'the calls that it meets')
        .choices(['inbound', 'outbound'])
        .default('inbound'),
    )
    .requiredOption('--when <condition>', 'in CEL, such as "score >= 60"')
    .addOption(
      new Option('--then <action>', 'what the call gets').choices(ACTIONS).makeOptionMandatory(),
    )
    .option('--priority <number>', 'a higher one is tried first (default: 0)', integer)
    .option('--note <text>', 'shown in the reasons of a call that it matches')
    .option('--disabled', 'keep it, but apply it to no call')
    .action((name: string, options: SetOptions) =>
      withNode(options.dir, async (node) => {
        const { on, when, then, priority, note, disabled } = options
        const body = { on, when, then, priority, note, enabled: !disabled }
        const saved = await node.request<SavedRule>('PUT', pathOf(options, name), { body })
        warn(...saved.warnings)
        print(options, saved, describe)
      }),
    )
  folderCommand(group, 'list', 'list rules in the order in which they are tried')
    .option('--owner <owner>', 'only those of a subscriber, or of "domain"')
    .action((options: Options) =>
      withNode(options.dir, async (node) => {
        const url = options.owner === undefined ? '/v1/rules' : path`/v1/rules/${options.owner}`
        print(options, await node.request<RuleList>('GET', url), tabulate)
      }),
    )
  onOne('show', 'show a rule in full').action(send('GET', describe))
  onOne('remove', 'remove a rule').action(
    send('DELETE', ({ owner, name }) => [`removed ${name}, a rule of ${owner}`]),
  )
  ruleTest(group)
  files(group)
}

function files(group: Command): void {
  folderCommand(group, 'export', 'print rules as Turtle')
    .option('--owner <owner>', 'only those of a subscriber, or of "domain"')
    .action((options: Options) =>
      withNode(options.dir, async (node) => {
        const file = await node.request<RuleFile>('GET', '/v1/rule-files', {
          query: { owner: options.owner },
        })
        print(options, file, ({ turtle }) => turtle.trimEnd().split('\n'))
      }),
    )
  folderCommand(group, 'import', 'take all the rules of a Turtle file, or none')
    .argument('<file>', 'Turtle or N-Triples, or - for standard input')
    .option(
      '--owner <owner>',
      'take only the rules of this owner, and give it those that name none',
    )
    .option('--replace', 'remove the other rules of each owner in the file')
    .option('--dry-run', 'check the file, and change nothing')
    .action(async (file: string, options: Options & { replace?: boolean; dryRun?: boolean }) => {
      const { owner, replace, dryRun } = options
      // Read first: in "rules export | rules import" on one stopped node, the export holds its store.
      const body = await withFile(file, RULE_LIMITS.fileBytes, async (bytes) => bytes)
      await withNode(options.dir, async (node) => {
        const result = await node
          .request<RuleImport>('POST', '/v1/rule-files', {
            query: { owner, replace, dryRun },
            body,
            type: 'text/turtle',
          })
          .catch((error) => Promise.reject(located(file, error)))
        warn(...result.warnings)
        print(options, result, ({ imported, replaced, removed, skipped }) => [
          [
            `${dryRun ? 'would import' : 'imported'} ${counted(imported, 'rule')}`,
            replaced > 0 && `${replaced} in place of others`,
            removed > 0 && `${removed} removed`,
            skipped > 0 && `${skipped} of other owners skipped`,
          ]
            .filter(Boolean)
            .join(', '),
        ])
      })
    })
}
