import {
  TypeError as CelTypeError,
  EvaluationError,
  ParseError,
  type ParseResult,
} from '@marcbachmann/cel-js'
import { messageOf } from '../../../protocol/errors.js'
import { CALL_FIELDS } from '../call-view.js'
import { VARIABLES, type Variables } from '../variables.js'
import { adviseOn } from './advice.js'
import type { Budget } from './budget.js'
import { faultAt } from './fault.js'
import { languages, MOST_NESTING } from './language.js'
import { Metering } from './metering.js'
import type { Pattern } from './pattern.js'

export interface Outcome {
  result: 'matched' | 'unmatched' | 'failed' | 'over-budget'
  /** Why it came to neither true nor false. */
  error?: string | undefined
}

/** What a late or failed check can change. */
const EVIDENCE = ['score', 'identity', 'action', 'checks', 'reasons', 'listed']
/** What says nothing of who is calling. */
const IMPERSONAL =
  /^(?:(?:score|identity|action|time|now)(?:\.|$)|call\.(?:withheld|method|callee|direction)$)/

/** A condition in CEL, checked and ready to run within a budget. */
export class Condition {
  readonly warnings: string[]
  readonly patternWeight: number
  readonly restsOnEvidence: boolean
  readonly isImpersonal: boolean
  readonly needsHistory: boolean
  readonly #run: ParseResult
  readonly #patterns: Pattern[]

  /** Refuses a condition that does not compile, with the position of its fault. */
  constructor(text: string) {
    const { written, metered } = languages()
    const metering = new Metering()
    try {
      if (text.trim() === '')
        throw faultAt({ input: text, pos: 0 }, 'it is empty; write true to match every call')
      const parsed = written.parse(text)
      const type = typeOf(parsed)
      if (type !== 'bool' && type !== 'dyn')
        throw faultAt(
          parsed.ast,
          `it gives ${type}; write what is true or false, such as score >= 60`,
        )
      this.#run = metered.parse(metering.write(parsed.ast))
      typeOf(this.#run)
      this.warnings = adviseOn(parsed.ast).slice(0, 5)
    } catch (error) {
      throw placed(error, text)
    }
    const reads = [...metering.reads]
    const variables = reads.map((path) => path.split('.')[0] ?? '')
    this.#patterns = metering.patterns
    this.patternWeight = metering.patternWeight
    this.restsOnEvidence = EVIDENCE.some((name) => variables.includes(name))
    this.needsHistory = variables.includes('recent')
    this.isImpersonal = reads.every((path) => IMPERSONAL.test(path))
  }

  /** Never throws. */
  test(variables: Variables, budget: Budget): Outcome {
    let outcome: Outcome
    // An absent header is an error on every call, and its stack would be most of the cost.
    const { stackTraceLimit } = Error
    Error.stackTraceLimit = 0
    try {
      const value: unknown = this.#run(variables.metered(budget, this.#patterns))
      outcome =
        typeof value === 'boolean'
          ? { result: value ? 'matched' : 'unmatched' }
          : { result: 'failed', error: 'it gave neither true nor false' }
    } catch (error) {
      const why = error instanceof EvaluationError ? error.summary : messageOf(error)
      outcome = { result: 'failed', error: why.slice(0, 200) }
    } finally {
      Error.stackTraceLimit = stackTraceLimit
    }
    // Also where CEL went on after the error and came to a value.
    return budget.isSpent
      ? { result: 'over-budget', error: 'it needs more work than a rule may do on one call' }
      : outcome
  }
}

function typeOf(parsed: ParseResult): string | undefined {
  const { error, type } = parsed.check()
  if (error) throw error
  return type
}

function placed(error: unknown, input: string): unknown {
  if (error instanceof RangeError) return faultAt({ input, pos: 0 }, 'it is nested too deeply')
  if (!(error instanceof ParseError || error instanceof CelTypeError)) return error
  const pos = Math.min(error.node?.pos ?? error.range?.start ?? 0, input.length)
  return faultAt({ input, pos }, error.summary.slice(0, 200) + cureFor(error))
}

function cureFor({ code, summary, node }: ParseError | CelTypeError): string {
  const names = (fields: object): string => Object.keys(fields).join(', ')
  if (code === 'unknown_variable') return `; a rule sees ${names(VARIABLES)}`
  if (code === 'no_such_key' && node?.input?.startsWith('call.', node.start))
    return `; a call has ${names(CALL_FIELDS)}`
  if (code === 'invalid_escape_sequence')
    return "; write a pattern as a raw string, such as r'^\\+1\\d+'"
  if (code === 'limit_exceeded')
    return `; split the rule, or nest it less than ${MOST_NESTING} deep`
  return summary.endsWith('EOF') ? '; the condition ends too soon' : ''
}
