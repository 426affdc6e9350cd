import { ANONYMOUS, splitSubaddress } from '../../protocol/address.js'
import { digest } from '../../protocol/digest.js'
import { attempt, messageOf } from '../../protocol/errors.js'
import { HOUR_MS } from '../../protocol/time.js'
import type { CallRecord } from '../history/call-log.js'
import type { Policies } from '../policy/policies.js'
import type { Chores } from '../runtime/chores.js'
import type { Environment } from '../runtime/environment.js'
import type { PersonalData } from '../runtime/personal-data.js'
import type { Settings } from '../setup/settings.js'
import type { Store } from '../store/store.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Lists } from '../subscribers/lists.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'
import { Allowance } from './allowance.js'
import { CallView, type RuledCall, sizeOf } from './call-view.js'
import { Budget } from './cel/budget.js'
import type { Condition, Outcome } from './cel/condition.js'
import { matchableOf } from './list-lookup.js'
import { HISTORY_MS, type Line, type RecentCall, RecentCalls } from './recent-calls.js'
import type { Rule } from './rule.js'
import { type Change, type Changed, RuleBook } from './rule-book.js'
import { type Standing, Variables } from './variables.js'

export interface RuleParts {
  settings: Settings
  store: Store
  chores: Chores
  env: Environment
  lists: Lists
  emergencies: Emergencies
  policies: Policies
}

/** Since the node started. */
export interface RuleCounts {
  matched: number
  failed: number
}

export interface Tested extends Outcome {
  condition?: Condition
}

/** One owner's look at one call. Its rules share a budget. */
export interface Hearing {
  variables: Variables
  test(rule: Rule): Tested
}

type Parties = Pick<RuledCall, 'direction' | 'caller' | 'callee' | 'withheld'>

/** Event, condition, action (Dritsas et al., "OntoSPIT"), for the domain and for each subscriber. */
export class Rules implements PersonalData {
  readonly book: RuleBook
  readonly allowance: Allowance
  readonly #recent = new RecentCalls()
  readonly #counts = new Map<string, Map<string, RuleCounts>>()
  readonly #results

  private constructor(readonly parts: RuleParts) {
    this.book = new RuleBook(parts.store, parts.policies)
    this.allowance = new Allowance(parts.env.now)
    const help = 'Rules that matched a call, or failed on one'
    this.#results = parts.env.metrics.counter('rule_results_total', help, ['result'])
    for (const result of ['matched', 'failed', 'over-budget']) this.#results.inc({ result }, 0)
  }

  static async open(parts: RuleParts): Promise<Rules> {
    const rules = new Rules(parts)
    await rules.book.load()
    return rules
  }

  start(): void {
    const { chores, env } = this.parts
    // So that the first call does not wait for the compiler.
    for (const rule of this.book.of(DOMAIN_OWNER)) attempt(() => this.book.conditionOf(rule))
    chores.every(HOUR_MS, 'dropping the calls that rules count', () => {
      const oldestMs = env.now() - HISTORY_MS
      this.#recent.drop((_, { timeMs }) => timeMs < oldestMs)
    })
  }

  all(): Promise<Rule[]> {
    return this.book.all()
  }

  async putAll(rules: readonly Rule[], change: Change = {}): Promise<Changed> {
    const changed = await this.book.putAll(rules, change)
    if (change.dryRun) return changed
    for (const { owner, name } of rules) this.#counts.get(owner)?.delete(name)
    for (const owner of change.replacing ?? []) this.#counts.delete(owner)
    return changed
  }

  async remove({ owner, name }: Rule): Promise<void> {
    await this.parts.store.update(() => {
      const others = this.book.of(owner).filter((rule) => rule.name !== name)
      this.book.write(owner, others)
    })
    this.#counts.get(owner)?.delete(name)
  }

  /** The subscriber whose rules a call meets. */
  subscriberOf({ direction, caller, callee }: Parties): string {
    return direction === 'inbound' ? callee : splitSubaddress(caller, this.parts.settings).base
  }

  hear(owner: string, call: RuledCall, standing: Standing): Hearing {
    const { settings, lists, policies } = this.parts
    const isDomain = owner === DOMAIN_OWNER
    const variables = new Variables(new CallView(call, !isDomain), standing, {
      timeZone: () => policies.timeZoneOf(owner),
      listOf(text) {
        const matchable = matchableOf(text, settings)
        const match = matchable && lists.match(owner, matchable)
        return match?.owner === owner ? match.list : undefined
      },
      history: () => {
        const line = lineOf(owner, call, standing.identity)
        const latest = recentCall(call, standing.timeMs)
        return line ? this.#recent.upTo(line, latest) : [latest]
      },
    })
    const steps = isDomain ? settings.rules.domainSteps : settings.rules.subscriberSteps
    let left = steps
    const test = (rule: Rule): Tested => {
      const share = Math.min(left, steps / 2)
      const budget = new Budget(share)
      try {
        const condition = this.book.conditionOf(rule)
        const { result, error } = condition.test(variables, budget)
        return { result, error, condition }
      } catch (error) {
        // It was saved by a release that allowed more.
        return { result: 'failed', error: messageOf(error) }
      } finally {
        left -= share - budget.left
      }
    }
    return { variables, test }
  }

  countsOf({ owner, name }: Rule): RuleCounts {
    return this.#counts.get(owner)?.get(name) ?? { matched: 0, failed: 0 }
  }

  noteResult(rule: Rule, result: Exclude<Outcome['result'], 'unmatched'>): void {
    const counts = this.countsOf(rule)
    counts[result === 'matched' ? 'matched' : 'failed']++
    this.#counts.set(rule.owner, (this.#counts.get(rule.owner) ?? new Map()).set(rule.name, counts))
    this.#results.inc({ result })
  }

  /** Remembers a call, if one of these rules of one owner counts calls. */
  noteCall(rules: readonly Rule[], call: RuledCall, { identity, timeMs }: Standing): void {
    const counting = rules.find((rule) => attempt(() => this.book.conditionOf(rule))?.needsHistory)
    const line = counting && lineOf(counting.owner, call, identity)
    if (line) this.#recent.note(line, recentCall(call, timeMs))
  }

  noteOutcome(call: CallRecord): void {
    if (this.book.isEmpty || !call.outcome || !call.callId) return
    for (const owner of [DOMAIN_OWNER, this.subscriberOf(call)]) {
      const line = lineOf(owner, call, call.identity)
      if (line) this.#recent.noteOutcome(line, markOf(call.callId), call.outcome)
    }
  }

  async exportPerson(address: string): Promise<Record<string, unknown>> {
    const rules = this.book.of(address)
    return rules.length > 0 ? { rules } : {}
  }

  async erasePerson(address: string): Promise<number> {
    const { length } = this.book.of(address)
    if (length > 0) this.book.write(address, [])
    this.#counts.delete(address)
    return (
      length + this.#recent.drop(({ caller }, { callee }) => [caller, callee].includes(address))
    )
  }
}

/** A subscriber's rules count only that subscriber's calls, and none that would unmask a caller. */
function lineOf(owner: string, call: Parties, identity: string): Line | undefined {
  const { direction, caller, withheld } = call
  const isInbound = direction === 'inbound'
  if (caller === ANONYMOUS || (isInbound && withheld && owner !== DOMAIN_OWNER)) return undefined
  return { owner, direction, caller, isVerified: isInbound && identity === 'verified' }
}

function recentCall({ callee, message, callId }: RuledCall, timeMs: number): RecentCall {
  return {
    timeMs,
    callee,
    size: message && sizeOf(message),
    mark: callId ? markOf(callId) : undefined,
  }
}

function markOf(callId: string): number {
  return Buffer.from(digest(callId), 'base64url').readUIntBE(0, 6)
}
