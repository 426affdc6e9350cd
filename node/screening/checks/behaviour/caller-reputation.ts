import type { CallerProfile, RecentCount } from '../../../history/behaviour/caller-profile.js'
import { type Counts, ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** In minutes of talk for each callee. */
export const RESPECTABLE = 0.5
const SUDDEN_DROP = 0.3
const LEAST_PARTNERS = 2.5

/** Equation 3. A callee who reports turns their talk, times their credibility, against the caller. */
function reputationIn({
  minutes = 0,
  disowned = 0,
  partners = 0,
}: Counts<RecentCount>): number | undefined {
  return partners < LEAST_PARTNERS ? undefined : (minutes - disowned) / partners
}

/** Equation 4: a reputation falls with the short window, and rises only with the long one. */
export function reputationOf({
  month,
  hour,
}: Pick<CallerProfile, 'month' | 'hour'>): number | undefined {
  const [long, short] = [reputationIn(month), reputationIn(hour)]
  return long !== undefined && short !== undefined && long - short > SUDDEN_DROP ? short : long
}

/** Little talk for the number of people called (Javed et al.). */
export const callerReputation = behaviourCheck({
  name: 'caller-reputation',
  group: 'reception',
  needsProfile: true,
  run({ caller }) {
    const reputation = caller && reputationOf(caller)
    if (reputation === undefined) return undefined
    return {
      strength: ramp(reputation, RESPECTABLE, 0.15),
      detail: `its callees give it ${Math.round(60 * reputation)} s of talk each, net of reports`,
    }
  },
})
