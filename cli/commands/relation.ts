import { type Command, Option } from 'commander'
import type { RelationPage } from '../../node/http/routes/relations.js'
import { LIFE_DAYS, RELATION_KINDS } from '../../node/relations/relation.js'
import type { RelationView } from '../../node/relations/view.js'
import { counted } from '../../protocol/text.js'
import {
  type CommonOptions,
  collect,
  folderCommand,
  path,
  wholeNumber,
  withNode,
} from '../input.js'
import { indent, print, table } from '../output.js'
import { importMailFiles } from './relation-mail.js'
import { importWebFile } from './relation-web.js'

interface Options extends CommonOptions {
  owner: string
}

interface AddOptions extends Options {
  label: string
  expires?: string
  uses?: number
  hashed?: boolean
}

export function relation(program: Command): void {
  const group = program
    .command('relation')
    .description('let through callers whom a subscriber met by mail or on the web')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).requiredOption('--owner <subscriber>', 'whose')
  const expiry = (days: number): Option =>
    new Option('--expires <when>', `a span such as 30d, or an ISO 8601 time (default: ${days}d)`)
  const adding = (name: string, description: string, days: number = LIFE_DAYS.others): Command =>
    command(name, description)
      .requiredOption('--label <text>', 'whom it is for; verdicts show it')
      .addOption(expiry(days))
  const dryRun = ['--dry-run', 'say what would be imported, and change nothing'] as const
  const idHelp = 'an id from "relation list", or a token'

  adding('token', 'create a secret sub-address or extension to hand out', LIFE_DAYS.token)
    .option('--uses <count>', 'how many calls it is good for (default: any number)', wholeNumber)
    .action((options: AddOptions) => add(options, 'tokens', { maxUses: options.uses }))

  adding('message', 'record the Message-ID of a sent mail')
    .argument('<message-id>', 'with or without its angle brackets')
    .action((messageId: string, options: AddOptions) => add(options, 'messages', { messageId }))

  adding('address', 'record an address that a call is expected from')
    .argument('<address>', 'a number, user@domain, or a hash such as sha256:HEX')
    .option('--hashed', 'keep only its hash')
    .action((address: string, options: AddOptions) =>
      add(options, 'addresses', { address, hashed: options.hashed }),
    )

  command('import-mail', 'record the Message-IDs and recipients of sent mail')
    .argument('<file...>', 'mbox or .eml files, or - for standard input')
    .option('--from <addresses>', "the subscriber's mail addresses, besides the owner's", collect)
    .option(
      '--days <count>',
      `how long after its date a message counts (default: ${LIFE_DAYS.others})`,
      wholeNumber,
    )
    .option(...dryRun)
    .action(importMailFiles)

  command('import-web', 'record the Correspondence-URIs of a saved web response')
    .argument('<file>', 'its headers, its HTML or both, or - for standard input')
    .requiredOption('--url <url>', 'the https URL that it came from, which is not fetched')
    .addOption(expiry(LIFE_DAYS.others))
    .option(...dryRun)
    .action(importWebFile)

  command('list', 'list the relations, and who called by them')
    .addOption(new Option('--kind <kind>', 'only these').choices(RELATION_KINDS))
    .action(list)

  command('revoke', 'end a relation, and go on counting the calls that come by it')
    .argument('<id>', idHelp)
    .action((id: string, options: Options) =>
      end(options, 'POST', path`${id}/revoke`, 'is revoked'),
    )

  command('remove', 'forget a relation')
    .argument('<id>', idHelp)
    .action((id: string, options: Options) => end(options, 'DELETE', path`${id}`, 'is removed'))
}

function ownerPath({ owner }: Options): string {
  return path`/v1/relations/${owner}`
}

function named({ kind, id, label }: RelationView): string {
  return `The ${kind} ${id} for "${label}"`
}

function add(options: AddOptions, collection: string, details: object): Promise<void> {
  const body = { label: options.label, expiresAt: options.expires, ...details }
  return withNode(options.dir, async (node) => {
    const url = `${ownerPath(options)}/${collection}`
    const added = await node.request<RelationView>('POST', url, { body })
    const uses = added.maxUses === undefined ? '' : ` for ${counted(added.maxUses, 'call')}`
    print(options, added, () => [
      `${named(added)} is good${uses} until ${added.expiresAt}${added.addresses ? '. Hand out' : ''}:`,
      ...indent(added.addresses ?? [added.value]),
    ])
  })
}

function end(
  options: Options,
  method: 'POST' | 'DELETE',
  rest: string,
  outcome: string,
): Promise<void> {
  return withNode(options.dir, async (node) => {
    const ended = await node.request<RelationView>(method, `${ownerPath(options)}/${rest}`)
    print(options, ended, () => [`${named(ended)} ${outcome}`])
  })
}

function list(options: Options & { kind?: string }): Promise<void> {
  return withNode(options.dir, async (node) => {
    const all: RelationPage = { owner: options.owner, relations: [] }
    let after: string | undefined
    do {
      const query = { kind: options.kind, after }
      const page = await node.request<RelationPage>('GET', ownerPath(options), { query })
      all.owner = page.owner
      all.relations.push(...page.relations)
      after = page.next
    } while (after !== undefined)
    all.relations.sort((one, other) => Date.parse(one.createdAt) - Date.parse(other.createdAt))
    print(options, all, describe)
  })
}

function describe({ owner, relations }: RelationPage): string[] {
  if (relations.length === 0) return [`${owner} has no such relations`]
  const [heading = '', ...rows] = table([
    ['ID', 'KIND', 'STATE', 'EXPIRES', 'USES', 'REFUSED', 'SPAM', 'LABEL', 'VALUE'],
    ...relations.map((each) => [
      each.id,
      each.kind,
      each.state,
      each.expiresAt.slice(0, 10),
      each.maxUses === undefined ? each.uses : `${each.uses}/${each.maxUses}`,
      each.refused,
      each.spamReports,
      each.label,
      each.addresses?.[0] ?? each.value,
    ]),
  ])
  const callersOf = ({ callers }: RelationView): string[] =>
    callers.map(
      ({ caller, calls, lastAt }) => `${caller}: ${counted(calls, 'call')}, last at ${lastAt}`,
    )
  return [
    heading,
    ...relations.flatMap((each, row) => [rows[row] ?? '', ...indent(callersOf(each))]),
  ]
}
