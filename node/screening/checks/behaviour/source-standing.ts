import { percent } from '../../../../protocol/text.js'
import { logOdds, ramp } from '../../../history/behaviour/counts.js'
import { behaviourCheck, some } from './define.js'

/** A trunk whose new numbers keep turning out to be spammers. */
export const sourceStanding = behaviourCheck({
  name: 'source-standing',
  group: 'source',
  run({ standing }) {
    if (!standing || standing.numbers < 3.5) return undefined
    return {
      strength: ramp(logOdds(standing.spamShare), 0.5, 4),
      detail: `about ${percent(standing.spamShare)} of the new numbers on its trunk are spammers, going by ${some(standing.numbers, 'number')}`,
    }
  },
})
