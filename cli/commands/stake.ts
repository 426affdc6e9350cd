import { type Command, InvalidArgumentError, Option } from 'commander'
import {
  type Accounts,
  type Comparison,
  month as monthSchema,
  type Statement,
} from '../../node/stages/stakes/statement.js'
import { formatStatement, MOST_STATEMENT_BYTES } from '../../node/stages/stakes/statement-file.js'
import { type CommonOptions, folderCommand, path, withFile, withNode } from '../input.js'
import { fields, indent, print, table } from '../output.js'

interface Options extends CommonOptions {
  month?: string
}

function monthOption(text: string): string {
  if (monthSchema.safeParse(text).success) return text
  throw new InvalidArgumentError('Write it as 2031-01.')
}

function owing(domain: string, balance: number): string {
  if (balance === 0) return 'nothing is owed'
  return balance > 0
    ? `${domain} owes this domain ${balance} credits`
    : `this domain owes ${domain} ${-balance} credits`
}

function describeAccounts({ month, accounts }: Accounts): string[] {
  if (accounts.length === 0) return [`no stake of ${month} was forfeited`]
  return table([
    ['DOMAIN', 'RECEIVABLE', 'PAYABLE', 'BALANCE', 'DISPUTED', 'FINGERPRINT'],
    ...accounts.map(({ domain, receivable, payable, balance, disputed, fingerprint }) => [
      domain,
      receivable,
      payable,
      balance,
      disputed,
      fingerprint,
    ]),
  ])
}

function describeStatement(statement: Statement): string[] {
  const { month, domain, balance, disputed, unsent, lines } = statement
  const rows = lines.map((each) => [
    each.id,
    each.time,
    each.payer,
    each.caller,
    each.amount,
    each.state,
  ])
  return [
    `${month}: ${owing(domain, balance)}`,
    ...fields([
      ['disputed', disputed ? `${disputed} credits, which are not in that balance` : undefined],
      ['unsent', unsent ? `${domain} has yet to hear of ${unsent} of the lines` : undefined],
      ['final from', statement.finalAt.slice(0, 10)],
      ['fingerprint', statement.fingerprint],
    ]),
    ...(rows.length > 0
      ? indent(table([['ID', 'TIME', 'PAYER', 'CALLER', 'CREDITS', 'STATE'], ...rows]))
      : []),
  ]
}

function describeComparison({ month, domain, agrees, balance, differences }: Comparison): string[] {
  if (agrees) return [`${month}: the statements agree; ${owing(domain, balance.ours)}`]
  const rows = differences.map(({ id, ours, theirs }) => [
    id,
    ...[ours, theirs].map((each) => each && `${each.state}: ${each.amount} from ${each.payer}`),
  ])
  return [
    `${month}: the statements differ`,
    ...fields([
      ['by ours', owing(domain, balance.ours)],
      ['by theirs', owing(domain, balance.theirs)],
    ]),
    ...indent(table([['ID', 'OURS', 'THEIRS'], ...rows])),
  ]
}

export function stake(program: Command): void {
  const group = program.command('stake').description('settle forfeited stakes with other members')
  const command = (name: string, description: string, fallback = 'this one'): Command =>
    folderCommand(group, name, description).option(
      '--month <YYYY-MM>',
      `the month of the calls, in UTC (default: ${fallback})`,
      monthOption,
    )

  command('balances', 'show what each member owes or is owed').action((options: Options) =>
    withNode(options.dir, async (node) => {
      const query = { month: options.month }
      print(options, await node.request<Accounts>('GET', '/v1/stakes', { query }), describeAccounts)
    }),
  )

  command('statement', 'list the stakes forfeited between this domain and another')
    .argument('<domain>', 'the other member')
    .addOption(new Option('--csv', 'print it as CSV, to send to that member').conflicts('json'))
    .action((domain: string, options: Options & { csv?: boolean }) =>
      withNode(options.dir, async (node) => {
        const query = { month: options.month }
        const statement = await node.request<Statement>('GET', path`/v1/stakes/${domain}`, {
          query,
        })
        if (options.csv) process.stdout.write(formatStatement(statement.lines))
        else print(options, statement, describeStatement)
      }),
    )

  command(
    'compare',
    "compare a member's statement with ours; exit with 1 if they differ",
    "the file's",
  )
    .argument('<domain>', 'the other member')
    .argument('<file>', 'its CSV statement, or - for standard input')
    .action((domain: string, file: string, options: Options) =>
      withNode(options.dir, async (node) => {
        const url = path`/v1/stakes/${domain}/comparison`
        const query = { month: options.month }
        const comparison = await withFile(file, MOST_STATEMENT_BYTES, (body) =>
          node.request<Comparison>('POST', url, { query, body, type: 'text/csv' }),
        )
        print(options, comparison, describeComparison)
        if (!comparison.agrees) process.exitCode = 1
      }),
    )
}
