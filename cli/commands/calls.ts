import type { Command } from 'commander'
import type { LoggedCall } from '../../node/history/call-view.js'
import type { CallPage } from '../../node/http/routes/calls.js'
import type { ListedCaller } from '../../node/screening/list-caller.js'
import { VouchlineError } from '../../protocol/errors.js'
import { type CommonOptions, folderCommand, path, wholeNumber, withNode } from '../input.js'
import { fields, indent, print, table, warn } from '../output.js'

const FILTERS = {
  from: ['<address>', 'only from this caller'],
  to: ['<address>', 'only to this callee'],
  subscriber: ['<address>', "only this subscriber's, inbound and outbound"],
  source: ['<trunk>', 'only from this trunk'],
  search: ['<text>', 'only with this in the caller, callee or source'],
  action: ['<actions>', 'only with one of these actions, such as reject,voicemail'],
  direction: ['<direction>', 'inbound or outbound'],
  since: ['<time>', 'from this time, or a span ago such as 2h'],
  until: ['<time>', 'up to this time, or a span ago'],
} as const
type Filter = keyof typeof FILTERS

interface Options extends CommonOptions, Partial<Record<Filter, string>> {
  limit: number
  allow?: boolean
  block?: boolean
}

export function calls(program: Command): void {
  const command = folderCommand(program, 'calls', 'search screened calls, or explain one')
  command.argument('[id]', "a verdict's id: show that call with its reasons")
  for (const [name, [value, help]] of Object.entries(FILTERS)) {
    command.option(`--${name} ${value}`, help)
  }
  command
    .option('--limit <number>', 'how many, up to 1000', wholeNumber, 20)
    .option('--allow', "with an id: put the caller on the callee's allow list")
    .option('--block', "with an id: put the caller on the callee's block list")
    .action((id: string | undefined, options: Options) => {
      const { allow, block } = options
      if (!allow && !block) return id === undefined ? search(options) : show(id, options)
      if (id !== undefined && allow !== block) return list(id, allow ? 'allow' : 'block', options)
      throw new VouchlineError('invalid-input', "give a call's id, and either --allow or --block")
    })
}

function actionOf({ action, unmonitored = action, challenge }: LoggedCall): string {
  if (challenge) return `${action} (${challenge.result})`
  return unmonitored === action ? action : `${action} (would ${unmonitored})`
}

function search(options: Options): Promise<void> {
  return withNode(options.dir, async (node) => {
    const filters = Object.keys(FILTERS).map((name) => [name, options[name as Filter]])
    const query = { ...Object.fromEntries(filters), limit: options.limit }
    const page = await node.request<CallPage>('GET', '/v1/calls', { query })
    print(options, { calls: page.calls }, () =>
      table([
        ['ID', 'TIME', 'DIRECTION', 'CALLER', 'CALLEE', 'ACTION', 'SCORE'],
        ...page.calls.map((call) => [
          call.id,
          `${call.time.slice(0, 19)}Z`,
          call.direction,
          call.caller,
          call.callee,
          actionOf(call),
          call.score,
        ]),
      ]),
    )
  })
}

function show(id: string, options: Options): Promise<void> {
  return withNode(options.dir, async (node) =>
    print(options, await node.request<LoggedCall>('GET', path`/v1/calls/${id}`), (call) => [
      `${actionOf(call)}, score ${call.score}`,
      ...fields([
        ['time', call.time],
        ['caller', `${call.caller} (${call.identity}${call.withheld ? ', withheld' : ''})`],
        ['name', call.callerName],
        ['callee', call.callee],
        ['source', call.source],
        ['challenge', call.challenge && `${call.challenge.result}: ${call.challenge.detail}`],
        ['seconds of talk', call.duration],
      ]),
      ...indent(table(call.reasons.map(({ points, check, detail }) => [points, check, detail]))),
    ]),
  )
}

function list(id: string, name: 'allow' | 'block', options: Options): Promise<void> {
  return withNode(options.dir, async (node) => {
    const listed = await node.request<ListedCaller>('POST', path`/v1/calls/${id}/${name}`, {
      body: {},
    })
    print(options, listed, ({ entry, owner, nextAction }) => [
      `${entry} is on the ${name} list of ${owner}; such a call now gets: ${nextAction}`,
    ])
    if (!options.json) warn(...listed.obstacles)
  })
}
