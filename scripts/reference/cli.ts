import type { Argument, Command, Option } from 'commander'
import { EXIT } from '../../cli/exit-codes.js'
import { commandsUnder, examplesOf, nameOf } from '../../cli/help.js'
import { createProgram } from '../../cli/program.js'
import { code, plain, table } from './markdown.js'

/** Said once, at the top of the page. */
const COMMON = ['--dir', '--json']

export function cliReference(): string {
  const program = createProgram()
  const codes = Object.values(EXIT).map((exit) => [`${exit.code}`, exit.meaning])
  const index = program.commands.map((each) => [
    `[${code(each.name())}](#${each.name()})`,
    plain(each.description()),
  ])
  return [
    '## Exit codes',
    table(['Code', 'Meaning'], codes),
    '## Commands',
    table(['Command', 'Does'], index),
    ...commandsUnder(program).flatMap(describe),
  ].join('\n\n')
}

function describe(command: Command): string[] {
  const text = command.description()
  const head = [
    `${command.parent?.parent ? '####' : '###'} ${nameOf(command)}`,
    plain(`${text.charAt(0).toUpperCase()}${text.slice(1)}.`),
  ]
  if (command.commands.length > 0) return head
  const help = command.createHelp()
  const options = help
    .visibleOptions(command)
    .filter(({ long = '' }) => ![...COMMON, '--help'].includes(long))
  const rows = [
    ...command.registeredArguments.map((each) => [
      code(termOf(each)),
      plain(help.argumentDescription(each)),
    ]),
    ...options.map((each) => [
      code(each.flags),
      plain(help.optionDescription(each)) + requirement(each),
    ]),
  ]
  return [
    ...head,
    ['```sh', ...examplesOf(command), '```'].join('\n'),
    ...(rows.length > 0 ? [table(['Takes', 'Meaning'], rows)] : []),
  ]
}

function termOf(argument: Argument): string {
  const name = argument.name() + (argument.variadic ? '...' : '')
  return argument.required ? `<${name}>` : `[${name}]`
}

function requirement({ mandatory, defaultValue }: Option): string {
  return mandatory && defaultValue === undefined ? ' (required)' : ''
}
