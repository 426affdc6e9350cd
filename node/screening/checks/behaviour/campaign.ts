import { percent } from '../../../../protocol/text.js'
import { logOdds, ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** A new number on a trunk that carries a burst of them, whose calls go like spam. */
export const campaign = behaviourCheck({
  name: 'campaign',
  group: 'source',
  run({ campaign: found }) {
    if (!found) return undefined
    return {
      strength: ramp(logOdds(found.share), -1.5, 4.5),
      detail: `its trunk carries a burst of first-time callers, about ${found.multiple} times its usual rate, whose calls go like spam; ${percent(found.share)} are likely to be`,
    }
  },
})
