import { percent } from '../../../../protocol/text.js'
import { logOdds, ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck } from './define.js'

/** Leaves a stranger under the default label band, and lets other evidence tip the call. */
const WITHOUT_LICENCE = 0.3

/** A new number on a trunk that carries a burst of them, whose calls go like spam. */
export const campaign = behaviourCheck({
  name: 'campaign',
  group: 'source',
  mayStopEarly: true,
  run({ campaign: found }) {
    if (!found) return undefined
    const { share, multiple, licence } = found
    const strength = ramp(logOdds(share), -1, 3)
    const pace = multiple ? `, about ${multiple} times its usual rate,` : ''
    return {
      strength: licence === 'nothing' ? WITHOUT_LICENCE * strength : strength,
      labelOnly: licence !== 'stop' || multiple === undefined,
      detail: `its trunk carries a burst of first-time callers${pace} whose calls go badly; about ${percent(share)} of them are spam`,
    }
  },
})
