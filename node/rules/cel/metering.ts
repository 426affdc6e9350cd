import type { ASTNode } from '@marcbachmann/cel-js'
import { messageOf } from '../../../protocol/errors.js'
import { parseNetwork } from '../../../protocol/ip.js'
import { RULE_LIMITS } from '../rule.js'
import { faultAt } from './fault.js'
import { Pattern, weightOf } from './pattern.js'

const each = (steps: number, names: string): [string, number][] =>
  names.split(' ').map((name) => [name, steps])

/** The functions that a rule may call, and the steps that each costs beyond its operands. */
const STEPS = new Map([
  ...each(0, 'size int uint double string bool bytes dyn type header'),
  ...each(0, 'startsWith endsWith lowerAscii upperAscii trim substring'),
  ...each(0, 'contains indexOf lastIndexOf split join'),
  ...each(100, 'timestamp duration inNetwork inDomain'),
  ...each(500, 'find minutes'),
  ...each(3000, 'getFullYear getMonth getDate getDayOfMonth getDayOfWeek getDayOfYear'),
  ...each(3000, 'getHours getMinutes getSeconds getMilliseconds'),
])
/** At worst, these go through their receiver once for each character of their argument. */
const QUADRATIC = new Set(['contains', 'indexOf', 'lastIndexOf', 'split', 'join'])
const MACROS = new Set(['all', 'exists', 'exists_one', 'map', 'filter', 'bind'])
const LONGEST_DURATION = 24

/**
 * The evaluator has no limit on work, and its `matches` backtracks. So a checked condition is
 * written out again with every value passing through `__pay`, and with RE2 for its patterns.
 */
export class Metering {
  readonly patterns: Pattern[] = []
  patternWeight = 0
  /** The variables that the condition names, and their fields as `call.caller`. */
  readonly reads = new Set<string>()

  /** `times` is how often the value will be gone through, as CEL. */
  write(node: ASTNode, times = '1', steps = 0): string {
    const bare = this.#bare(node)
    const isTrifle = node.op === 'value' && bare.length < 32 && times === '1' && steps === 0
    return isTrifle ? bare : `__pay(${bare}, ${times}, ${steps})`
  }

  #bare(node: ASTNode): string {
    switch (node.op) {
      case 'value':
        return node.input.slice(node.start, node.end)
      case 'id':
        this.reads.add(node.args)
        return node.args
      case '.':
        return `${this.#holder(node.args[0], node.args[1])}.${node.args[1]}`
      case '[]':
        return `${this.#holder(node.args[0], '*')}[${this.write(node.args[1])}]`
      case 'list':
        return `[${this.#all(node.args)}]`
      case 'map':
        return `{${node.args.map((pair) => pair.map((part) => this.write(part)).join(': '))}}`
      case '?:': {
        const [test, yes, no] = node.args.map((part) => this.write(part))
        return `${test} ? ${yes} : ${no}`
      }
      case '!_':
      case '-_':
        return `${node.op[0]}${this.write(node.args)}`
      case 'call':
        return this.#call(node, ...node.args)
      case 'rcall':
        return this.#method(node, ...node.args)
      case '.?':
      case '[?]':
        throw faultAt(node, 'optional values are not supported; use has()')
      default:
        return node.args.map((part) => this.write(part)).join(` ${node.op} `)
    }
  }

  /** Taking one field of a value does not cost the whole value. */
  #holder(node: ASTNode, field: string): string {
    if (node.op === 'id') {
      this.reads.add(`${node.args}.${field}`)
      return node.args
    }
    return node.op === '.' ? this.#bare(node) : this.write(node)
  }

  #all(nodes: ASTNode[]): string {
    return nodes.map((node) => this.write(node)).join(', ')
  }

  #call(node: ASTNode, name: string, [first, ...rest]: ASTNode[]): string {
    if (!first) throw faultAt(node, `${name}() needs an argument`)
    if (name === 'has') return `has(${this.#bare(first)})`
    if (name === 'matches') return this.#method(node, name, first, rest)
    if (name === 'duration' && literal(first, name).length > LONGEST_DURATION)
      throw faultAt(first, `a duration has at most ${LONGEST_DURATION} characters`)
    const args = [
      this.write(first, '1', stepsOf(node, name)),
      ...rest.map((arg) => this.write(arg)),
    ]
    return `${name}(${args})`
  }

  #method(node: ASTNode, name: string, receiver: ASTNode, args: ASTNode[]): string {
    const [first, ...rest] = args
    if (first && MACROS.has(name)) return this.#macro(name, receiver, first, rest)
    if (first && name === 'matches') {
      const { times } = this.#pattern(first)
      return `__patterns[${this.patterns.length - 1}].test(${this.write(receiver, `${times}`)})`
    }
    const steps = stepsOf(node, name)
    if (first && QUADRATIC.has(name)) {
      // Splitting makes a string of each piece, and joining a copy of the separator.
      const times = name === 'split' || name === 'join' ? '1 + size(__arg)' : '1 + size(__arg) / 8'
      const call = `${this.write(receiver, times)}.${name}(${['__arg', ...rest.map((arg) => this.write(arg))]})`
      return `cel.bind(__arg, ${this.write(first)}, ${call})`
    }
    if (name === 'inNetwork' && first?.op === 'value' && !parseNetwork(`${first.args}`))
      throw faultAt(first, 'write an IP address or a network, such as 192.0.2.0/24')
    return `${this.write(receiver, '1', steps)}.${name}(${this.#all(args)})`
  }

  #macro(name: string, receiver: ASTNode, variable: ASTNode, rest: ASTNode[]): string {
    if (variable.op !== 'id' || variable.args.startsWith('__'))
      throw faultAt(variable, 'write a name that does not start with two underscores')
    if (name === 'bind') return `cel.bind(${variable.args}, ${this.#all(rest)})`
    // These two go on after an error, so they must be told to end.
    const guard = name === 'exists' ? '__spent || ' : name === 'all' ? '!__spent && ' : ''
    return `${this.write(receiver)}.${name}(${variable.args}, ${guard}${this.#all(rest)})`
  }

  #pattern(node: ASTNode): Pattern {
    const source = literal(node, 'matches')
    this.patternWeight += weightOf(source)
    if (!(this.patternWeight <= RULE_LIMITS.patternWeight)) {
      const cure = 'shorten them, write + for a large count, or put the entries on a list'
      throw faultAt(node, `the patterns of this rule are too large; ${cure}`)
    }
    try {
      const pattern = new Pattern(source)
      this.patterns.push(pattern)
      return pattern
    } catch (error) {
      throw faultAt(
        node,
        `${messageOf(error)}; patterns are RE2, without look-around or back-references`,
      )
    }
  }
}

function stepsOf(node: ASTNode, name: string): number {
  const steps = STEPS.get(name)
  if (steps === undefined) throw faultAt(node, `a rule cannot use ${name}()`)
  return steps
}

function literal(node: ASTNode, name: string): string {
  if (node.op === 'value' && typeof node.args === 'string') return node.args
  throw faultAt(node, `${name}() takes a string that is written out, not one that is computed`)
}
