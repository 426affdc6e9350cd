import { type Command, InvalidArgumentError, Option } from 'commander'
import type { NodeClient } from '../../node/client.js'
import type { DomainView } from '../../node/http/routes/reputation.js'
import { AUTHENTICATION_METHODS, domainPolicy, PENALTIES } from '../../protocol/domain-record.js'
import { codeOf } from '../../protocol/errors.js'
import {
  type CommonOptions,
  collect,
  folderCommand,
  path,
  wholeNumber,
  withNode,
} from '../input.js'
import { fields, indent, print, table, warn } from '../output.js'

interface PublishOptions extends CommonOptions {
  authentication?: string[]
  rateLimit?: { calls: number; per: string }
  penalty?: string[]
  outboundProxy?: string[]
  portedOut?: string[]
  abuseContact?: string
  signsAllCalls?: boolean
  puzzles?: number | false
  stakes?: number | false
  keep?: boolean
}

function rate(text: string): { calls: number; per: string } {
  const [, calls, per] = /^(\d{1,9})\/(minute|hour|day)$/.exec(text) ?? []
  if (per) return { calls: Number(calls), per }
  throw new InvalidArgumentError('Write it as 10/minute, 100/hour or 500/day.')
}

function describeRecord(record: DomainView['record']): [string, string | undefined][] {
  if (!record) return [['record', 'none published']]
  return [
    ['authentication', record.authentication.join(', ')],
    [
      'rate limit',
      record.rateLimit && `${record.rateLimit.calls}/${record.rateLimit.per} for each user`,
    ],
    ['penalties', record.penalties.join(', ')],
    ['outbound proxies', record.outboundProxies.join(', ')],
    ['ported out', record.portedOut.join(', ')],
    ['abuse contact', record.abuseContact],
    ['signs all calls', record.signsAllCalls ? 'yes' : undefined],
    ['solves puzzles', record.puzzles && `of up to ${record.puzzles.mostWork} bits`],
    ['stakes', record.stakes && `asks ${record.stakes.amount} credits for a doubtful call`],
  ]
}

function describe(view: DomainView): string[] {
  const { weight, agreed, disputed } = view.asRater
  const rows = view.raters.map((each) => [
    each.domain,
    each.reports,
    each.reported,
    each.wanted,
    each.weight,
  ])
  return [
    `${view.domain}: ${view.status}, class ${view.class}`,
    ...fields([
      ['numbers', view.numbers.join(', ')],
      ['certificate until', view.certificateExpiresAt.slice(0, 10)],
      ['record until', view.record?.expiresAt.slice(0, 10)],
      ...describeRecord(view.record),
      [
        'as a rater',
        `weight ${weight}; subscribers here agreed on ${agreed} callers and disputed ${disputed}`,
      ],
      ['network score', `${view.network.score} of 100 (${view.network.basis})`],
      ['standing', `${view.standing} of 100`],
    ]),
    ...(rows.length > 0
      ? indent(table([['RATER', 'REPORTS', 'AFTER DECAY', 'WANTED', 'WEIGHT'], ...rows]))
      : []),
  ]
}

export function domain(program: Command): void {
  const group = program.command('domain').description('publish and look up domain records')

  folderCommand(
    group,
    'publish',
    "publish this domain's record in place of the last; the node renews it",
  )
    .option(
      '--authentication <methods>',
      `how users are authenticated: ${AUTHENTICATION_METHODS.join(', ')}`,
      collect,
    )
    .option('--rate-limit <calls/period>', "each user's limit, such as 100/hour", rate)
    .option('--penalty <penalties>', `what spamming costs a user: ${PENALTIES.join(', ')}`, collect)
    .option('--outbound-proxy <hosts>', 'names, addresses or CIDRs that calls leave from', collect)
    .option('--ported-out <numbers>', 'certified numbers or prefixes that have left', collect)
    .option('--abuse-contact <contact>', 'a mail address, https URL or number')
    .option('--signs-all-calls', 'promise that every call of this domain passes its node')
    .option('--no-signs-all-calls', 'with --keep, take that promise back')
    .addOption(
      new Option('--puzzles [bits]', "promise that this domain's proxy has puzzles solved")
        .preset('20')
        .argParser(wholeNumber),
    )
    .option('--no-puzzles', 'with --keep, take that promise back')
    .addOption(
      new Option('--stakes [credits]', "stake on this domain's calls, and ask so much of others'")
        .preset('10')
        .argParser(wholeNumber),
    )
    .option('--no-stakes', 'with --keep, end that')
    .option('--keep', 'keep what the last record said, except for the options given')
    .action((options: PublishOptions) => withNode(options.dir, (node) => publish(node, options)))

  folderCommand(group, 'show', "show a member's class, record and standing, with the evidence")
    .argument('[domain]', 'the member (default: this domain)')
    .action((name: string | undefined, options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const url = name === undefined ? '/v1/domain' : path`/v1/domains/${name}`
        print(options, await node.request<DomainView>('GET', url), describe)
      }),
    )

  folderCommand(group, 'score', "fix a member's network score, which weights its scorecards here")
    .argument('<domain>', 'the member')
    .argument('<score>', 'from 1 to 100, or "earned" to let its calls decide again', (text) =>
      text === 'earned' ? text : wholeNumber(text),
    )
    .action((name: string, score: number | 'earned', options: CommonOptions) =>
      withNode(options.dir, async (node) => {
        const url = path`/v1/domains/${name}/network-score`
        const view = await (score === 'earned'
          ? node.request<DomainView>('DELETE', url)
          : node.request<DomainView>('PUT', url, { body: { score } }))
        print(options, view, describe)
      }),
    )
}

async function publish(node: NodeClient, options: PublishOptions): Promise<void> {
  const before = await node.request<DomainView>('GET', '/v1/domain').then(
    ({ record }) => record,
    (error) => (codeOf(error) === 'not-found' ? undefined : Promise.reject(error)),
  )
  const { authentication, rateLimit, portedOut, abuseContact, signsAllCalls } = options
  const { puzzles, stakes } = options
  const named = { authentication, rateLimit, portedOut, abuseContact, signsAllCalls }
  const given = Object.entries({
    ...named,
    penalties: options.penalty,
    outboundProxies: options.outboundProxy,
  })
  const body = {
    ...(options.keep && before ? domainPolicy.parse(before) : {}),
    ...Object.fromEntries(given.filter(([, value]) => value !== undefined)),
    ...(puzzles !== undefined && {
      puzzles: puzzles === false ? undefined : { mostWork: puzzles },
    }),
    ...(stakes !== undefined && { stakes: stakes === false ? undefined : { amount: stakes } }),
  }
  const view = await node.request<DomainView>('PUT', '/v1/domain', { body })
  print(options, view, describe)
  if (!before || options.keep) return
  const now = new Map(describeRecord(view.record))
  for (const [name, value] of describeRecord(before)) {
    if (value && !now.get(name))
      warn(`the record no longer says "${name}: ${value}"; --keep would have kept it`)
  }
}
