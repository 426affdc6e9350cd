import { DAY_MS } from '../../../../protocol/time.js'
import { fading, ramp, SPANS_MS } from '../../../history/behaviour/counts.js'
import { behaviourCheck, some } from './define.js'

/** Rüger et al., "call increase": a quiet number that is suddenly busy may have been taken over. */
export const callIncrease = behaviourCheck({
  name: 'call-increase',
  group: 'pattern',
  needsProfile: true,
  run({ caller, nowMs }) {
    const lately = caller?.hour.callees ?? 0
    if (!caller || lately < 3 || nowMs - caller.sinceMs < 2 * DAY_MS) return undefined
    const days = (SPANS_MS.month / DAY_MS) * (1 - fading(nowMs - caller.sinceMs, SPANS_MS.month))
    const daily = Math.max(1, ((caller.month.calls ?? 0) - (caller.hour.calls ?? 0)) / days)
    return {
      strength: ramp(lately / daily, 2, 10),
      detail: `${some(lately, 'new callee')} within an hour, where it used to make ${some(daily, 'call')} a day`,
    }
  },
})
