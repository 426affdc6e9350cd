import { type ASTNode, Environment, type RootContext } from '@marcbachmann/cel-js'
import { inNetwork, parseIp, parseNetwork } from '../../../protocol/ip.js'
import { CALL_FIELDS, CallView } from '../call-view.js'
import { TALLY_FIELDS, Tally } from '../recent-calls.js'
import { Clock, ListView, RecentView, TIME_FIELDS, VARIABLES } from '../variables.js'
import type { Budget } from './budget.js'
import { Pattern } from './pattern.js'

export const MOST_NESTING = 32

/** What people write, and what {@link Metering} turns it into. */
export interface Languages {
  written: Environment
  metered: Environment
}

let built: Languages | undefined

/** Built at first use, which a node without rules never comes to. */
export function languages(): Languages {
  built ??= build()
  return built
}

function build(): Languages {
  const limits = { maxAstNodes: 1000, maxDepth: MOST_NESTING }
  const written = new Environment({ limits, homogeneousAggregateLiterals: false })
    .registerType('Call', { ctor: CallView, fields: CALL_FIELDS })
    .registerType('Time', { ctor: Clock, fields: TIME_FIELDS })
    .registerType('Tally', { ctor: Tally, fields: TALLY_FIELDS })
    .registerType('Recent', { ctor: RecentView, fields: {} })
    .registerType('Lists', { ctor: ListView, fields: {} })
  for (const [name, type] of Object.entries(VARIABLES)) written.registerVariable(name, type)
  const functions = {
    'Call.header(string): string': (call: CallView, name: string) => call.header(name),
    'Recent.minutes(int): Tally': (recent: RecentView, count: bigint) => recent.minutes(count),
    'Lists.find(string): string': (lists: ListView, text: string) => lists.find(text),
    'string.inNetwork(string): bool': isInNetwork,
    'string.inDomain(string): bool': isInDomain,
    // Only for the type check: metering puts a Pattern in its place.
    'matches(string, string): bool': () => false,
  }
  for (const [signature, handler] of Object.entries(functions))
    written.registerFunction(signature, handler, { async: false })

  const metered = written
    .clone({ limits: { maxAstNodes: 20_000, maxDepth: 2000 } })
    .registerType('Pattern', { ctor: Pattern, fields: {} })
    .registerVariable('__patterns', 'list<Pattern>')
    .registerVariable('__spent', 'bool')
    .registerFunction(
      'Pattern.test(string): bool',
      (pattern: Pattern, text: string) => pattern.test(text),
      { async: false },
    )
    .registerFunction('__pay(ast, ast, ast): dyn', pay)
  return { written, metered }
}

interface Checker {
  check(node: ASTNode, context: RootContext): unknown
}
interface Evaluator {
  run(node: ASTNode, context: RootContext): unknown
}

/** A macro that gives its first argument unchanged, once the budget has paid for it. */
function pay({ args: [value, times, steps] }: { args: [ASTNode, ASTNode, ASTNode] }): object {
  const fixed = Number(steps.args)
  return {
    async: false,
    typeCheck(checker: Checker, _macro: unknown, context: RootContext): unknown {
      checker.check(times, context)
      return checker.check(value, context)
    },
    evaluate(evaluator: Evaluator, _macro: unknown, context: RootContext): unknown {
      const budget: Budget = context.getValue('__budget')
      budget.spend(fixed + 1)
      let result: unknown
      try {
        result = evaluator.run(value, context)
      } catch (error) {
        budget.spendOnError(error, value.input)
        throw error
      }
      budget.spendOn(result, Number(evaluator.run(times, context)))
      return result
    },
  }
}

function isInNetwork(text: string, written: string): boolean {
  const network = parseNetwork(written)
  if (!network) throw new Error('inNetwork() takes a network, such as 192.0.2.0/24')
  const ip = parseIp(text)
  return ip !== undefined && inNetwork(ip, network)
}

/** Takes a host, or an address with one. */
function isInDomain(text: string, domain: string): boolean {
  const host = text.slice(text.lastIndexOf('@') + 1).replace(/\.$/, '')
  return `.${host}`.toLowerCase().endsWith(`.${domain.toLowerCase()}`)
}
