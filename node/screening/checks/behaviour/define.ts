import { counted } from '../../../../protocol/text.js'
import { hasOutcomes } from '../../../history/behaviour/caller-profile.js'
import type { Conduct } from '../../../history/behaviour/conduct.js'
import type { Call } from '../../call.js'
import type { Check, Finding } from '../../check.js'
import { WEIGHTS } from './weights.js'

/** Too little to be worth a line among the reasons. */
const FAINT = 0.03
/** With no outcome to go by, fewer callees than this make no pattern. */
const BLIND_CALLEES = 10
/** A person may misdial twice, so the first three numbers that anyone tries ring. */
const FAIR_TRIES = 2.5

interface BehaviourCheck extends Pick<Check, 'group' | 'needsProfile'> {
  name: keyof typeof WEIGHTS
  /** Whether it may stop one of a caller's first tries. By default only a check in no group may. */
  mayStopEarly?: boolean
  run(conduct: Conduct, call: Call): Finding | undefined
}

/**
 * Behaviour never stops a caller whom the callee knows, nor a call that is let ring as a sample.
 * Nor does a pattern of calls until it is known how some of them went, nor a caller's first tries.
 */
export function behaviourCheck({ run, mayStopEarly, ...check }: BehaviourCheck): Check {
  const sparesFirstTries = !(mayStopEarly ?? !check.group)
  return {
    ...check,
    weight: WEIGHTS[check.name],
    run({ conduct, challenge }, call) {
      const finding = conduct && run(conduct, call)
      if (!conduct || !finding || Math.abs(finding.strength) < FAINT) return undefined
      if (check.group === 'reception' && finding.strength > 0 && isOnlyCallee(conduct))
        return undefined
      const isBlind = check.group === 'pattern' && !hasOutcomes(conduct.caller)
      if (isBlind && (conduct.caller?.month.callees ?? 0) < BLIND_CALLEES) return undefined
      const isEarly = sparesFirstTries && (conduct.caller?.month.callees ?? 0) < FAIR_TRIES
      if (conduct.tie || conduct.isSample || isBlind || isEarly) finding.labelOnly = true
      finding.isDoubtful = !isBorneOut(conduct, challenge?.provenFailures ?? 0)
      return finding
    },
  }
}

/** A courier's calls are many and brief too, but they are not reported and reach real numbers. */
function isBorneOut({ caller }: Conduct, failedChallenges: number): boolean {
  const { reports = 0, wrong = 0 } = caller?.month ?? {}
  return reports + wrong + failedChallenges > 2.5
}

/** Short calls to one person are what friends make. That person can report or block the caller. */
function isOnlyCallee({ caller, pair }: Conduct): boolean {
  return pair !== undefined && (caller?.month.callees ?? 0) < 1.5
}

/** A faded count, in words. */
export function some(count: number, noun: string): string {
  return counted(Math.max(1, Math.round(count)), noun)
}
