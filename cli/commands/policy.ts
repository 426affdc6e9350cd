import { Argument, type Command } from 'commander'
import type { PolicyPage, PolicyView } from '../../node/http/routes/policies.js'
import type { Period, Policy } from '../../node/policy/policy.js'
import { VouchlineError } from '../../protocol/errors.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { print, table, warn } from '../output.js'
import { describePolicy, FIELDS, readBands, readDays, readSwitch } from '../policy-text.js'

interface Options extends CommonOptions {
  owner: string
}

const BANDS = 'the score from which each action applies, such as label=50,voicemail=70; or none'
const WITHHELD = 'for withheld callers: screen, label, challenge, voicemail or reject'

/** Shows an owner's policy, after replacing it with what `change` makes of it. */
function edit(options: Options, change?: (view: PolicyView) => Policy): Promise<void> {
  return withNode(options.dir, async (node) => {
    const url = path`/v1/policies/${options.owner}`
    let view = await node.request<PolicyView>('GET', url)
    if (change) view = await node.request<PolicyView>('PUT', url, { body: change(view) })
    print(options, view, describePolicy)
    if (!options.json) warn(...view.warnings)
  })
}

function set({ dir, json, owner, ...chosen }: Options & Policy): Promise<void> {
  if (Object.keys(chosen).length === 0)
    throw new VouchlineError('invalid-input', 'nothing to set; pass an option such as --bands')
  return edit({ dir, json: !!json, owner }, ({ policy }) => ({ ...policy, ...chosen }))
}

function removePeriod(number: number, { policy, effective: { schedule } }: PolicyView): Policy {
  if (schedule[number - 1]) return { ...policy, schedule: schedule.toSpliced(number - 1, 1) }
  throw new VouchlineError('not-found', `there is no period ${number}; "policy show" numbers them`)
}

function list(options: CommonOptions): Promise<void> {
  return withNode(options.dir, async (node) => {
    const policies: PolicyPage['policies'] = []
    let after: string | undefined
    do {
      const query = { after, limit: 1000 }
      const page = await node.request<PolicyPage>('GET', '/v1/policies', { query })
      policies.push(...page.policies)
      after = page.next
    } while (after)
    const chosen = (own: Policy): string[] =>
      Object.entries(FIELDS).flatMap(([name, field]) => (field in own ? [name] : []))
    print(options, { policies }, () =>
      table([
        ['OWNER', 'SETS'],
        ...policies.map(({ owner, policy: own }) => [owner, chosen(own).join(', ')]),
      ]),
    )
  })
}

export function policy(program: Command): void {
  const group = program
    .command('policy')
    .description('choose what a score does to a call, and when')
  const command = (name: string, description: string): Command =>
    folderCommand(group, name, description).option(
      '--owner <owner>',
      'a subscriber, or "domain" for everyone',
      'domain',
    )

  command('show', 'show the policy that applies').action((options: Options) => edit(options))
  command('set', 'change some fields, and keep the rest')
    .option('--bands <bands>', BANDS, readBands)
    .option('--withheld <treatment>', WITHHELD)
    .option('--voicemail <uri>', 'the mailbox, such as sip:{user}@voicemail.a.example; or none')
    .option('--prefix <text>', "what a label puts before the caller's name; or none")
    .option('--time-zone <zone>', 'what the schedule is read in, such as Europe/Berlin')
    .option('--monitor <on|off>', 'record each verdict, and let every call ring', readSwitch)
    .option(
      '--never-reject <on|off>',
      'refuse no call: label it or send it to voicemail',
      readSwitch,
    )
    .action(set)
  command('add-period', 'add hours of the week that have bands or a treatment of their own')
    .option('--days <days>', 'such as mon-fri or sat,sun (default: every day)', readDays)
    .option('--from <time>', 'such as 22:00 (default: 00:00)')
    .option('--to <time>', 'such as 07:00, which may be on the next day (default: 24:00)')
    .option('--bands <bands>', BANDS, readBands)
    .option('--withheld <treatment>', WITHHELD)
    .action((options: Options & Period) => {
      const { days, from, to, bands, withheld } = options
      return edit(options, (view) => ({
        ...view.policy,
        schedule: [...view.effective.schedule, { days, from, to, bands, withheld }],
      }))
    })
  command('remove-period', 'take a period out of the schedule')
    .argument('<number>', 'its number in "policy show"', wholeNumber)
    .action((number: number, options: Options) =>
      edit(options, (view) => removePeriod(number, view)),
    )
  command('clear', 'inherit some fields again, or all of them')
    .addArgument(new Argument('[field...]', 'only these').choices(Object.keys(FIELDS)))
    .action((names: (keyof typeof FIELDS)[], options: Options) => {
      const cleared = Object.fromEntries(names.map((name) => [FIELDS[name], undefined]))
      return edit(options, (view) => (names.length > 0 ? { ...view.policy, ...cleared } : {}))
    })
  folderCommand(group, 'list', 'list the owners that have a policy of their own').action(list)
}
