import { setImmediate as nextTurn } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import { at, quote, VouchlineError } from '../../protocol/errors.js'
import type { Policies } from '../policy/policies.js'
import { NONE as NO_TARGET } from '../policy/policy.js'
import type { Store, Table } from '../store/store.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import { Condition } from './cel/condition.js'
import { byPrecedence, mostRulesOf, RULE_LIMITS, type Rule } from './rule.js'

const NONE: readonly Rule[] = []
/** Of conditions that are kept compiled: some 5,000 of the usual length. */
const COMPILED_CHARACTERS = 500_000

export interface Change {
  /** Owners whose other rules go. */
  replacing?: readonly string[] | undefined
  dryRun?: boolean | undefined
}

export interface Changed {
  replaced: number
  removed: number
}

/** The stored rules: one row for each owner, in the order in which they are tried. */
export class RuleBook {
  readonly #rows: Table<readonly Rule[]>
  /** Everyone who may have a row, so that a call for anyone else reads nothing. */
  readonly #owners = new Set<string>()
  readonly #compiled = new LRUCache<string, Condition>({
    maxSize: COMPILED_CHARACTERS,
    sizeCalculation: (condition, text) => 50 + text.length + condition.patternWeight,
  })

  constructor(
    private readonly store: Store,
    private readonly policies: Policies,
  ) {
    this.#rows = store.table('rules', {
      cached: 5000,
      onChange: (owner) => this.#owners.add(owner),
    })
  }

  async load(): Promise<void> {
    for await (const owner of this.#rows.keys()) this.#owners.add(owner)
  }

  get isEmpty(): boolean {
    return this.#owners.size === 0
  }

  of(owner: string): readonly Rule[] {
    return (this.#owners.has(owner) && this.#rows.get(owner)) || NONE
  }

  /** The domain's first. */
  async all(): Promise<Rule[]> {
    const rules = [...this.of(DOMAIN_OWNER)]
    for await (const [owner, row] of this.#rows.scan())
      if (owner !== DOMAIN_OWNER) rules.push(...row)
    return rules
  }

  /** Refuses a condition that does not compile. */
  conditionOf({ when }: Pick<Rule, 'when'>): Condition {
    let condition = this.#compiled.get(when)
    if (!condition) {
      condition = at('when', () => new Condition(when))
      this.#compiled.set(when, condition)
    }
    return condition
  }

  /** What is allowed in a rule, but is unlikely to be meant. */
  warningsOn(rule: Rule): string[] {
    const isOdd = rule.on === 'outbound' && (rule.then === 'challenge' || rule.then === 'voicemail')
    const odd = `then: an outbound call cannot get ${quote(rule.then)}, so it will be labelled`
    const { warnings } = this.conditionOf(rule)
    return [
      ...warnings.map((text) => `when: ${text}`),
      ...(isOdd ? [odd] : this.#lacksMailbox(rule)),
    ]
  }

  #lacksMailbox({ owner, then }: Rule): string[] {
    if (then !== 'voicemail' || this.policies.effective(owner).voicemail !== NO_TARGET) return []
    const calls = owner === DOMAIN_OWNER ? 'calls to subscribers without their own' : 'the calls'
    return [
      `then: no voicemail target is set, so ${calls} will be labelled; set one with "vouchline policy set --voicemail"`,
    ]
  }

  /** Saves all of the rules or none. Each takes the place of any with its owner and name. */
  async putAll(rules: readonly Rule[], { replacing = [], dryRun }: Change = {}): Promise<Changed> {
    const given = new Map(replacing.map((owner) => [owner, new Map<string, Rule>()]))
    for (const rule of rules) {
      const named = given.get(rule.owner) ?? new Map<string, Rule>()
      if (named.has(rule.name))
        throw new VouchlineError(
          'invalid-input',
          `${describeRule(rule)} is given twice; rename one`,
        )
      given.set(rule.owner, named.set(rule.name, rule))
      refuseTooMany(rule.owner, named.size)
    }
    const emptied = new Set(replacing)
    const keptOf = (owner: string): Rule[] =>
      emptied.has(owner) ? [] : this.of(owner).filter(({ name }) => !given.get(owner)?.has(name))
    for (const [owner, named] of given)
      await this.#compileAll(owner, [...named.values(), ...keptOf(owner)])

    // All in one step, so that a change made meanwhile is not lost.
    const apply = (): Changed => {
      const changed = { replaced: 0, removed: 0 }
      const rows = [...given].map(([owner, named]): [string, Rule[]] => {
        const [before, kept] = [this.of(owner), keptOf(owner)]
        const replaced = before.filter(({ name }) => named.has(name)).length
        changed.replaced += replaced
        changed.removed += before.length - kept.length - replaced
        refuseTooMany(owner, kept.length + named.size)
        return [owner, [...kept, ...named.values()].sort(byPrecedence)]
      })
      if (!dryRun) for (const [owner, row] of rows) this.write(owner, row)
      return changed
    }
    return dryRun ? apply() : this.store.update(apply)
  }

  /** The caller commits. */
  write(owner: string, row: readonly Rule[]): void {
    if (row.length === 0) this.#rows.delete(owner)
    else this.#rows.put(owner, row)
    if (row.length > 0) this.#owners.add(owner)
  }

  /** One rule a turn, so that calls are answered during a large import. */
  async #compileAll(owner: string, rules: Rule[]): Promise<void> {
    let weight = 0
    for (const rule of rules) {
      weight += at(describeRule(rule), () => this.conditionOf(rule)).patternWeight
      if (owner !== DOMAIN_OWNER && weight > RULE_LIMITS.patternWeight) {
        const why = `the patterns in the rules of ${owner} are too large together`
        throw new VouchlineError('too-large', `${why}; shorten them, or put the entries on a list`)
      }
      await nextTurn()
    }
  }
}

export function describeRule({ owner, name }: Pick<Rule, 'owner' | 'name'>): string {
  return `rule ${quote(name)} of ${owner === DOMAIN_OWNER ? 'the domain' : owner}`
}

function refuseTooMany(owner: string, count: number): void {
  if (count <= mostRulesOf(owner)) return
  const whose = owner === DOMAIN_OWNER ? 'the domain' : owner
  const cure = 'remove some, or join their conditions with ||'
  throw new VouchlineError('too-large', `${whose} may have ${mostRulesOf(owner)} rules; ${cure}`)
}
