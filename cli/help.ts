import type { Command } from 'commander'
import { EXAMPLES } from './examples.js'
import { EXIT } from './exit-codes.js'

/** A new operator's first steps. */
const FIRST_STEPS = ['init', 'replay', 'serve', 'doctor']
const MOST_FOR_A_GROUP = 4

/** Such as `list add`. Empty for the program itself. */
export function nameOf(command: Command): string {
  return command.parent ? `${nameOf(command.parent)} ${command.name()}`.trim() : ''
}

/** Every command under this one, each before its own subcommands. */
export function commandsUnder(command: Command): Command[] {
  return command.commands.flatMap((each) => [each, ...commandsUnder(each)])
}

/** A command's examples. A group shows the first of each of its first commands. */
export function examplesOf(command: Command): string[] {
  if (command.commands.length === 0) {
    const own = EXAMPLES.filter((line) => line.startsWith(`${nameOf(command)} `))
    return own.map((line) => `vouchline ${line}`)
  }
  const shown = command.parent
    ? command.commands.slice(0, MOST_FOR_A_GROUP)
    : FIRST_STEPS.flatMap((name) => command.commands.filter((each) => each.name() === name))
  return shown.flatMap((each) => examplesOf(each).slice(0, 1))
}

export function addHelp(program: Command): void {
  for (const command of [program, ...commandsUnder(program)]) {
    command.addHelpText('after', () => section('Examples', examplesOf(command)))
  }
  const codes = Object.values(EXIT).map(
    ({ code, meaning }) => `${code}  ${meaning.replaceAll('`', '"')}`,
  )
  program.addHelpText('after', section('Exit codes', codes))
}

function section(title: string, lines: string[]): string {
  return lines.length > 0 ? ['', `${title}:`, ...lines.map((line) => `  ${line}`)].join('\n') : ''
}
