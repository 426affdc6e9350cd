import { z } from 'zod'
import { covers } from '../../protocol/address.js'
import { ACTIONS, IDENTITIES, type Verdict, verdictSchema } from '../../protocol/verdict.js'
import type { CallRecord } from '../history/call-log.js'
import type { RuledCall } from '../rules/call-view.js'
import type { Rule } from '../rules/rule.js'
import type { Rules } from '../rules/rules.js'
import type { Standing } from '../rules/variables.js'
import type { Call, RuleTrial } from './call.js'
import { identityOf, ruledCall } from './rule-step.js'
import type { Screener } from './screener.js'

/** What to suppose in place of what the node finds. */
export const suppositions = z.object({
  score: z.int().min(0).max(100).optional(),
  identity: z.enum(IDENTITIES).optional(),
  time: z.iso.datetime({ offset: true, error: 'write it as 2026-01-31T22:30:00+01:00' }).optional(),
})
type Suppositions = z.infer<typeof suppositions>

export const trialResult = z.object({
  matches: z.boolean(),
  then: z.enum(ACTIONS),
  /** Why the condition failed on this call. */
  error: z.string().optional(),
  warnings: z.array(z.string()),
  sees: z.record(z.string(), z.unknown()),
  /** What the call would get with the rule in place. */
  verdict: verdictSchema.optional(),
})
export type TrialResult = z.infer<typeof trialResult>

/** Tries one rule on one call, and changes nothing. */
export class RuleTrials {
  constructor(
    private readonly rules: Rules,
    private readonly screener: Screener,
  ) {}

  /** With the evidence that the node has on the call now. */
  async screened(draft: Rule, call: Call, supposed: Suppositions): Promise<TrialResult> {
    const trial: RuleTrial = { draft: { ...draft, enabled: true } }
    const verdict: Verdict = await this.screener.explain({ ...call, trial })
    const ruled = ruledCall(call, this.rules)
    const result = this.#try(draft, ruled, trial.standing ?? this.#blank(ruled), supposed)
    const isReal = Object.values(supposed).every((value) => value === undefined)
    return isReal ? { ...result, verdict } : result
  }

  /** With no evidence, which would tell a subscriber what the node knows of any number. */
  unscreened(draft: Rule, call: Call, supposed: Suppositions): TrialResult {
    const ruled = ruledCall(call, this.rules)
    return this.#try(draft, ruled, this.#blank(ruled), supposed)
  }

  logged(draft: Rule, record: CallRecord, supposed: Suppositions): TrialResult {
    const call = { ...record, fromSubscriber: covers(this.rules.parts.settings, record.caller) }
    const reasons = record.reasons.filter(({ check }) => check !== 'rule')
    const total = reasons.reduce((sum, { points }) => sum + points, 0)
    const entry = reasons.find(({ check }) => check === 'list')
    const standing: Standing = {
      ...record,
      reasons,
      score: Math.max(0, Math.min(100, total)),
      identity: record.direction === 'inbound' ? record.identity : identityOf(call),
      listed: /'s (allow|block|delay) list/.exec(entry?.detail ?? '')?.[1],
    }
    const result = this.#try(draft, call, standing, supposed)
    if (result.error?.startsWith('No such key'))
      result.warnings.push(
        'the call log keeps no headers, body or size; try the rule on a SIP file',
      )
    return result
  }

  #blank(call: RuledCall): Standing {
    const timeMs = this.rules.parts.env.now()
    const identity = identityOf(call)
    return { timeMs, identity, score: 0, action: 'allow', reasons: [], listed: undefined }
  }

  #try(draft: Rule, call: RuledCall, found: Standing, supposed: Suppositions): TrialResult {
    const { score = found.score, identity = found.identity, time } = supposed
    const timeMs = time === undefined ? found.timeMs : Date.parse(time)
    const hearing = this.rules.hear(draft.owner, call, { ...found, score, identity, timeMs })
    const tested = hearing.test(draft)
    return {
      matches: tested.result === 'matched',
      then: draft.then,
      error: tested.error,
      warnings: [...(tested.condition?.warnings ?? [])],
      sees: hearing.variables.describe(),
    }
  }
}
