import { expect, test } from 'vitest'
import { EXAMPLES } from '../../cli/examples.js'
import { commandsUnder, examplesOf, nameOf } from '../../cli/help.js'
import { createProgram } from '../../cli/program.js'

/** The words that a shell would pass on, without any redirection. */
function wordsOf(line: string) {
  const words = line.match(/'[^']*'|\S+/g) ?? []
  const end = words.findIndex((word) => word === '<' || word === '>')
  return words.slice(0, end < 0 ? undefined : end).map((word) => word.replace(/^'(.*)'$/, '$1'))
}

test("every command's help has an example; a new command gets one in cli/examples.ts", () => {
  const program = createProgram()
  const lacking = [program, ...commandsUnder(program)].filter((command) => {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    return !help.includes(`Examples:\n  vouchline ${nameOf(command)}`)
  })
  expect(lacking.map(nameOf)).toEqual([])
})

test('every example parses, and reaches the command whose help shows it', () => {
  for (const example of EXAMPLES) {
    const program = createProgram()
    const shown: string[] = []
    for (const command of [program, ...commandsUnder(program)]) {
      command.exitOverride()
      if (command.commands.length === 0)
        command.action(() => void shown.push(...examplesOf(command)))
    }
    expect(() => program.parse(wordsOf(example), { from: 'user' }), example).not.toThrow()
    expect(shown).toContain(`vouchline ${example}`)
  }
})
