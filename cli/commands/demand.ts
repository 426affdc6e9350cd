import { type Command, InvalidArgumentError, Option } from 'commander'
import type { DemandView } from '../../node/http/routes/demands.js'
import { CATEGORIES } from '../../protocol/scorecard/catalogue.js'
import { type CommonOptions, folderCommand, path, withNode } from '../input.js'
import { print } from '../output.js'

interface Options extends CommonOptions {
  owner: string
}

type Minimum = Record<string, number>

function addMinimum(text: string, earlier: Minimum = {}): Minimum {
  const [, category, score] =
    new RegExp(`^(${CATEGORIES.join('|')})=(\\d+(?:\\.\\d+)?)$`).exec(text) ?? []
  if (category) return { ...earlier, [category]: Number(score) }
  throw new InvalidArgumentError(`Write it as identity=3, with one of ${CATEGORIES.join(', ')}.`)
}

function describe({ owner, demand }: DemandView): string[] {
  if (!demand) return [`${owner} demands nothing`]
  const scores = Object.entries(demand.minimum).map((pair) => pair.join(' '))
  const exempt = demand.withoutCard ? 'calls with no card too' : 'calls with no card are exempt'
  return [`${owner} demands ${scores.join(', ')}; otherwise: ${demand.otherwise} (${exempt})`]
}

function send(options: Options, method: 'GET' | 'PUT' | 'DELETE', body?: object): Promise<void> {
  return withNode(options.dir, async (node) =>
    print(
      options,
      await node.request<DemandView>(method, path`/v1/demands/${options.owner}`, { body }),
      describe,
    ),
  )
}

export function demand(program: Command): void {
  const group = program
    .command('demand')
    .description("demand minimum scores of callers' scorecards")
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).option(
      '--owner <owner>',
      'a subscriber, or "domain" for everyone',
      'domain',
    )

  command('set', 'set the demand in place of the last')
    .argument(
      '<minimum...>',
      'such as identity=3, compared after the network score is applied',
      addMinimum,
    )
    .addOption(
      new Option('--otherwise <action>', 'for a call that falls short (default: label)').choices([
        'label',
        'reject',
      ]),
    )
    .option('--without-card', 'apply it to calls with no card too, which most calls are')
    .action((minimum: Minimum, options: Options & { otherwise?: string; withoutCard?: boolean }) =>
      send(options, 'PUT', {
        minimum,
        otherwise: options.otherwise,
        withoutCard: options.withoutCard,
      }),
    )
  command('show', 'show the demand').action((options: Options) => send(options, 'GET'))
  command('clear', 'drop the demand').action((options: Options) => send(options, 'DELETE'))
}
