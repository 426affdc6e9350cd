import { quote } from '../../protocol/errors.js'
import type { Reason } from '../../protocol/verdict.js'
import type { RuledCall } from '../rules/call-view.js'
import type { Condition } from '../rules/cel/condition.js'
import type { Rule } from '../rules/rule.js'
import type { Rules } from '../rules/rules.js'
import type { Standing } from '../rules/variables.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import type { Inquiry } from './inquiry.js'

export interface Match {
  rule: Rule
  condition?: Condition | undefined
  /** It would stop the call, but might not have if everything could have been checked. */
  isHeld: boolean
}

/** Tries rules on one call, and keeps track of what was left in doubt. */
export class RuleRound {
  /** Reasons without points, on rules that could not be run to their end. */
  readonly remarks: Reason[] = []
  /** An earlier rule might have let the call ring, or the call might be a call-back. */
  #isInDoubt: boolean

  constructor(
    private readonly rules: Rules,
    private readonly call: RuledCall,
    private readonly standing: Standing,
    private readonly inquiry: Inquiry,
  ) {
    this.#isInDoubt = inquiry.gaps.some(({ check }) => check === 'emergency' || check === 'list')
  }

  /** The first of one owner's rules that matches. One that is held gives way to a later stop that is not. */
  first(rules: readonly Rule[]): Match | undefined {
    if (!rules[0]) return undefined
    const { gaps, isDryRun } = this.inquiry
    const hearing = this.rules.hear(rules[0].owner, this.call, this.standing)
    let held: Match | undefined
    let hasRemarked = false
    for (const rule of rules) {
      const { result, condition } = hearing.test(rule)
      const rings = rule.then === 'allow' || rule.then === 'label'
      const isShaky = gaps.length > 0 && (condition?.restsOnEvidence ?? false)
      if (result !== 'unmatched' && !isDryRun) this.rules.noteResult(rule, result)
      if (result === 'matched') {
        const match = { rule, condition, isHeld: !rings && (isShaky || this.#isInDoubt) }
        if (!match.isHeld) return rings ? (held ?? match) : match
        held ??= match
      } else if (rings && (isShaky || result === 'over-budget')) this.#isInDoubt = true
      if (result === 'over-budget' && !hasRemarked) {
        hasRemarked = true
        const detail = `not checked: ${this.#name({ rule, condition })} needs too much work on this call`
        this.remarks.push({ check: 'rule', points: 0, detail })
      }
    }
    return held
  }

  describe(match: Match): string {
    const { note } = match.rule
    const shown =
      note && !this.#isSecret(match) ? ` (${note.replace(/[\p{Cc}\s]+/gu, ' ').trim()})` : ''
    return `${this.#name(match)} matches${shown}`
  }

  #name(match: Omit<Match, 'isHeld'>): string {
    const { owner, name } = match.rule
    const party = this.call.direction === 'inbound' ? 'callee' : 'caller'
    if (this.#isSecret(match)) return "one of the domain's rules"
    return `the ${owner === DOMAIN_OWNER ? 'domain' : party}'s rule ${quote(name)}`
  }

  /** The callee reads the reasons, and the name of a rule about one caller would say who called. */
  #isSecret({ rule, condition }: Omit<Match, 'isHeld'>): boolean {
    const { withheld, direction } = this.call
    return (
      withheld && direction === 'inbound' && rule.owner === DOMAIN_OWNER && !condition?.isImpersonal
    )
  }
}
